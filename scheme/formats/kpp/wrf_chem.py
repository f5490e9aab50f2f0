"""The mechanisms in WRF-Chem's chem/KPP/mechanisms."""

import re

from scheme.expression import H2O, M, number
from scheme.formats.drafts.draft import Assignment, Draft, Place
from scheme.formats.drafts.foreign import evidence_of, use_mcm_names
from scheme.formats.drafts.fortran import statements
from scheme.formats.drafts.host import UPTAKE, Frequencies, use_host_structures
from scheme.formats.exports import hosts
from scheme.formats.kpp.host_rates import set_aside_by_name
from scheme.formats.kpp.wrf_chem_laws import OF_MECHANISMS, SHARED, k46
from scheme.identity import family_of
from scheme.photolysis import relations
from scheme.support.notes import listing
from scheme.support.text import read_text

SIGNATURE = re.compile(r"\bJ *\( *PJ_|\bC_M\b|\bC_H2O\b|\bARR2 *\([^()]*, *TEMP *\)", re.IGNORECASE)
_LEFT_OUT = {
    UPTAKE: re.compile(r"\b(AER_SRF_AREA|USR(?:16|17A?|26)|RC_N2O5|RTDAT_\w+)\b"),
    "as they only count aerosol yields, which the host weights by NOx": re.compile(r"\bNUME\b"),
}
_FREQUENCY = re.compile(r"\bJ *\( *PJ_(\w+) *\)")


def read_wrf_chem(draft: Draft) -> None:
    draft.host = "wrf-chem"
    _number_as_tag(draft)
    set_aside_by_name(draft, _LEFT_OUT)
    rates = ";".join(str(equation.rate) for equation in draft.equations)
    names, words = evidence_of(draft), set(re.findall(r"\w+", rates))
    frequencies = Frequencies(draft)
    frequencies.table |= {**relations(f"{draft.host} {family_of(names)}"), **frequencies.users}
    for name in dict.fromkeys(_FREQUENCY.findall(rates)):
        light, row = frequencies(f"Pj_{name.lower()}"), frequencies.table.get(f"PJ_{name}")
        draft.constants[f"PJ_{name}"] = number(0) if row and not row.factor else light  # NMHC9 bounds one
    frequencies.record()
    draft.constants |= {"C_M": M, "C_H2O": H2O}
    draft.functions = {**draft.functions, **SHARED, **OF_MECHANISMS}
    if not names.keys().isdisjoint(["OL2", "RN10O2"]):  # RADM2 or CRI
        draft.functions = {**draft.functions, "K46": k46}
    if stock := sorted(words & OF_MECHANISMS.keys() - draft.routines.keys()):
        draft.notes.append(
            f"{draft.path}: no {draft.path.stem}.def beside it defines these functions, "
            f"so they are those of WRF 4: {listing(stock)}"
        )
    if "RO2" in words and "RO2" not in names and all(a.name != "RO2" for a in draft.assignments):
        _define_pool(draft)
    own = {theirs.upper(): name for name, theirs in hosts.species_names(hosts.WRF_CHEM).items()}
    use_mcm_names(draft, own | use_host_structures(draft))


def _number_as_tag(draft: Draft) -> None:
    """Its equations begin with a comment such as {001:J01}."""
    labels = {
        place: text for text, place in reversed(draft.comments) if re.fullmatch(r" *\w+ *: *\w+ *", text)
    }
    labels = {place: "".join(text.split()) for place, text in labels.items()}
    draft.equations = [e._replace(tag=e.tag or labels.get(e.place, "")) for e in draft.equations]
    draft.comments = [(t, place) for t, place in draft.comments if "".join(t.split()) != labels.get(place)]


def _define_pool(draft: Draft) -> None:
    """CRI sums RO2 in an include file of the host, which omits some radicals that react with it."""
    name, folder = f"kpp_mechd_ibu_{draft.path.stem}.inc", draft.path.absolute().parent
    places = [draft.path.with_name(name), folder.parent.parent / "inc" / draft.path.stem / name]
    for path in (place for place in places if place.is_file()):
        for text, place in statements(read_text(path), Place(path, 1)):
            if total := re.fullmatch(
                r"RO2=(?:REAL\()?((?:\+?VAR\(IND_\w+\))+)(?:,KIND=DP\))?", text.replace(" ", "")
            ):
                draft.files.append(path)
                draft.assignments.append(Assignment("RO2", total[1], place))
                return
    pooled = (e for e in draft.equations if re.search(r"\bRO2\b", str(e.rate)))
    members = list(dict.fromkeys(name.upper() for e in pooled for _, name in e.reactants))
    draft.assignments.append(Assignment("RO2", "+".join(members), draft.equations[0].place))
    draft.notes.append(
        f"{draft.path}: no {name} beside it sums RO2, so it is taken as the sum of the radicals that react "
        f"with it: {listing(members)}"
    )
