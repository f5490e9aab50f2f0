"""A scheme's photolysis frequencies as multiples of those that a host computes already."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from scheme import InputError, Photolysis, Term
from scheme.formats.exports.light import clear_sky, nearest_frequency
from scheme.hosts import relations
from scheme.hosts.common.host import Host
from scheme.photolysis import mcm_photolysis

# The molecules whose spectra the MCM's frequencies were computed from (Saunders et al. 2003; Jenkin et al.
# 2015, Atmos. Chem. Phys. 15, 11433, for J20). The host's frequency for that molecule follows height alike.
_MOLECULES = {
    "CH3CHO": (13,),
    "C2H5CHO": (14, 15, 16, 17),
    "MACR": (18, 19, 20),
    "CH3COCH3": (21,),
    "MEK": (22,),
    "MVK": (23, 24),
    "GLYOX": (31, 32, 33),
    "MGLYOX": (34, 35),
    "CH3OOH": (41,),
}
# The error, as a share of the overhead value, that will do for each of the choices in turn.
GOOD = (0.12, 0.12, 0.03, 0.12, 0.0)


class Offer(NamedTuple):
    light: Photolysis  # under the host's name, unless it is just one of the MCM's
    name: str  # the host's
    read_as: Term  # in the host's scheme
    plain: bool  # it is known to be the MCM's frequency ``basis``, or that of its class
    basis: str


def _offers(host: Host) -> Iterator[Offer]:
    mcm, table = mcm_photolysis(), relations(host.mechanism.host)
    own, seen = {light.name: light for light in host.scheme.photolyses}, set()
    for name, parts in host.scheme.provenance.host_frequencies.items():
        first, factor = next(iter(parts.items()))
        if factor and all((mcm[j].m, mcm[j].n) == (mcm[first].m, mcm[first].n) for j in parts):
            read = own.get(name) or own.get(first) or mcm[first]
            size = factor * sum(mcm[j].l for j in parts)
            same = abs(size / read.l - 1) < 1e-9 and read not in seen
            seen |= {read} if same else set()
            plain = name.upper() in table and table[name.upper()].basis in ("same", "like")
            light = read if same else read._replace(name=name, l=size)
            yield Offer(light, name, Term(size / read.l, light=read), plain, first)


class Lights:
    """Chooses a frequency of the host for each of a scheme's, and remembers the choices."""

    def __init__(self, host: Host) -> None:
        self.host, self.offers = host, {offer.light: offer for offer in _offers(host)}
        if not self.offers:
            raise InputError(f"{host.path}: has no photolysis frequency that is known")
        self._words = defaultdict(set)  # of the rates, by reactant
        for equation in host.mechanism.reactions:
            for _, name in equation.reactants:
                self._words[name.upper()].update(host.rate_words(equation))
        self._found: dict[Photolysis, tuple[Offer, float, float]] = {}

    @property
    def hosts(self) -> dict[Photolysis, tuple[str, float]]:
        return {light: (offer.name, 1.0) for light, offer in self.offers.items()}

    def __call__(self, light: Photolysis) -> tuple[Photolysis, float]:
        """One of the host's, and the factor on it that gives ``light`` under a clear sky."""
        if light not in self._found:
            if light.unknown:
                raise InputError(f"the frequency {light.name} has no value, so no host's can stand for it")
            for offers, good in (tier for tier in zip(self._choices(light), GOOD, strict=True) if tier[0]):
                error, name, factor = nearest_frequency(
                    clear_sky(light), {o.name: clear_sky(o.light) for o in offers}
                )
                self._found[light] = next(offer for offer in offers if offer.name == name), factor, error
                if error < good:
                    break
        offer, factor, _ = self._found[light]
        return offer.light, factor

    def as_read(self, term: Term) -> Term:
        """With the frequency that reading the host's file gives, which is the one that scenarios scale."""
        if term.light not in self.offers or term.light is None:
            return term
        read = self.offers[term.light].read_as
        return term._replace(scale=term.scale * read.scale, light=read.light)

    def _choices(self, light: Photolysis) -> list[list[Offer]]:
        """The same frequency; the same molecule's; a plain organic's; a plain one or an organic's; any."""
        scheme, spelt, offers = self.host.scheme, self.host.mechanism.names, list(self.offers.values())
        species = scheme.species
        molecules = [
            scheme.spelt(m) for m, numbers in _MOLECULES.items() if light.name in (f"J{n}" for n in numbers)
        ]
        molecule, organic = (
            {word for name in group for word in self._words[spelt.get(name, "").upper()]}
            for group in (molecules, species.names_of((species.count("O") > 0) & ~species.inorganic))
        )
        return [
            [o for o in offers if o.name == light.name]
            or [o for o in offers if o.plain and o.basis == light.name][:1],
            [o for o in offers if o.name.upper() in molecule],
            [o for o in offers if o.plain and o.name.upper() in organic],
            [o for o in offers if o.plain or o.name.upper() in organic],
            offers,
        ]

    def used(self) -> list[tuple[str, str, float, float]]:
        """(the scheme's frequency, the host's, the factor on it, the worst error of the overhead value)."""
        rows = [(j.name, offer.name, factor, error) for j, (offer, factor, error) in self._found.items()]
        return sorted(rows, key=lambda row: (len(row[0]), row[0]))
