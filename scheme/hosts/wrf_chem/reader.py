"""The mechanisms in WRF-Chem's chem/KPP/mechanisms."""

import re
from collections import defaultdict
from pathlib import Path

from scheme.expression import H2O, TEMP, Expr, M, call, number
from scheme.formats.drafts.draft import Assignment, Draft, Place, excerpt
from scheme.formats.drafts.foreign import evidence_of, use_mcm_names
from scheme.formats.drafts.fortran import statements
from scheme.formats.drafts.host import UPTAKE, Frequencies, use_host_structures
from scheme.hosts.common.kpp_rates import set_aside_by_name
from scheme.hosts.wrf_chem.laws import OF_MECHANISMS, SHARED, k46
from scheme.hosts.wrf_chem.uptake import in_the_box, uptake_laws
from scheme.identity import Families, closest_family
from scheme.photolysis import Relation, built_in_relations, mcm_photolysis
from scheme.rates import BOLTZMANN
from scheme.support.errors import InputError
from scheme.support.notes import listing
from scheme.support.text import read_text

SIGNATURE = re.compile(r"\bJ *\( *PJ_|\bC_M\b|\bC_H2O\b|\bARR2 *\([^()]*, *TEMP *\)", re.IGNORECASE)
_LEFT_OUT = {
    UPTAKE: re.compile(r"\b(AER_SRF_AREA|USR(?:16|17A?|26)|RTDAT_\w+)\b"),
    "as they only count aerosol yields, which the host weights by NOx": re.compile(r"\bNUME\b"),
}
_MCM_NAMES = {"HO": "OH", "HNO4": "HO2NO2", "SULF": "SA", "ACO3": "CH3CO3"}
_COSINE = 0.866  # of a zenith angle of 30 degrees
_FREQUENCY = re.compile(r"\bJ *\( *PJ_(\w+) *\)")


def read_wrf_chem(draft: Draft, families: Families) -> None:
    draft.missing_function = f", or put {draft.path.stem}.def there"
    _number_as_tag(draft)
    set_aside_by_name(draft, _LEFT_OUT, in_the_box)
    rates = ";".join(str(equation.rate) for equation in draft.equations)
    names, words = evidence_of(draft), set(re.findall(r"\w+", rates))
    frequencies = Frequencies(draft, built_in_relations(Path(__file__).with_name("photolysis.csv")))
    if closest_family(families, names) == "mozart":  # which gives both channels of NO3 one frequency
        frequencies.table["PJ_NO3O"] = Relation("Pj_no3o", 1.0, ("J5", "J6"), "like")
    frequencies.table |= _tuv_map(draft) | frequencies.users
    for name in dict.fromkeys(_FREQUENCY.findall(rates)):
        light, row = frequencies(f"Pj_{name.lower()}"), frequencies.table.get(f"PJ_{name}")
        draft.constants[f"PJ_{name}"] = number(0) if row and not row.factor else light  # NMHC9 bounds one
    frequencies.record()
    draft.constants |= {"C_M": M, "C_H2O": H2O} | uptake_laws(draft)
    if "RC_N2O5" not in draft.routines:
        draft.constants["RC_N2O5"] = _n2o5_hydrolysis()
    draft.functions = {**draft.functions, **SHARED, **OF_MECHANISMS}
    if not names.keys().isdisjoint(["OL2", "RN10O2"]):  # RADM2 or CRI
        draft.functions = {**draft.functions, "K46": k46}
    stock = sorted(words & OF_MECHANISMS.keys() - draft.routines.keys())
    draft.note_all(
        f"no {draft.path.stem}.def beside it defines these functions, so they are those of WRF 4", stock
    )
    if "RO2" in words and "RO2" not in names and all(a.name != "RO2" for a in draft.assignments):
        _define_pool(draft)
    use_mcm_names(draft, _MCM_NAMES | use_host_structures(draft, families))


def _n2o5_hydrolysis() -> Expr:
    """s-1, by humidity alone, as chem/KPP/inc/radm2 has it. That weighs kg kg-1 against mol mol-1."""
    saturation = 611.2 * call("EXP", 17.67 * (TEMP - 273.15) / (TEMP - 29.65))  # Pa
    pressure = M * TEMP * (BOLTZMANN * 1e6)
    humidity = call("MIN", 0.622 * H2O / (M - H2O) * (pressure - saturation) / saturation, 1)
    return 1 / (3.6e4 * call("EXP", -(call("MAX", humidity / 0.28, 0) ** 2.8)) + 300)


def _tuv_map(draft: Draft) -> dict[str, Relation]:
    """The frequencies that NAME.tuv.jmap sums from TUV's, in lines such as ``no3o : j_no3_a + j_no3_b``."""
    path = draft.path.with_suffix(".tuv.jmap")
    if not path.is_file():
        return {}
    draft.files.append(path)
    known, mcm, found = built_in_relations(Path(__file__).with_name("tuv.csv")), mcm_photolysis(), {}
    for line, text in enumerate(read_text(path).upper().split("\n"), 1):
        if not (text := "".join(text.split())):
            continue
        if not re.fullmatch(r"\w+:\w+(\+\w+)*", text):
            raise InputError(f"{path}:{line}: a line is 'name : j_one + j_other', not {excerpt(text)}")
        name, *channels = re.split("[:+]", text)
        if unknown := [channel.lower() for channel in channels if channel not in known]:
            draft.notes.append(
                f"{path}:{line}: no value is known for {listing(unknown)}, so the line is not used; "
                f"give Pj_{name.lower()} in {draft.path.stem}_frequencies.csv"
            )
            continue
        parts: dict[str, float] = defaultdict(float)
        for row in (known[channel] for channel in channels):
            for frequency in row.frequencies:
                parts[frequency] += row.factor
        factor = max(parts.values())
        if len(set(parts.values())) > 1:  # a relation has one factor, so the sum follows its largest part
            values = {j: share * mcm[j].by_day(_COSINE) for j, share in parts.items()}
            first = max(values, key=values.__getitem__)
            factor = parts[first] * sum(values.values()) / values[first]
            parts = {first: factor}
        found[f"PJ_{name}"] = Relation(f"Pj_{name.lower()}", float(f"{factor:.6g}"), tuple(sorted(parts)))
    return found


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
    draft.note(
        f"no {name} beside it sums RO2, so it is taken as the sum of the radicals that react "
        f"with it: {listing(members)}"
    )
