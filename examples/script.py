"""Reduce a scheme to a set size for winter conditions, and see how it does in summer."""

from pathlib import Path

from tropomech import compare_schemes, load_scenarios, load_scheme, reduce_scheme, sample_envelope, simulate

full = load_scheme("mcm-like:propene")
winter = load_scenarios(Path(__file__).with_name("winter_envelope.toml"))
result = reduce_scheme(full, winter, max_species=45)
print(result.headline)
print(result.species_map.fate.value_counts())

print(compare_schemes(full, result.scheme, scenarios=sample_envelope(8), attribute=False).summary)
print(simulate(result.scheme, winter[0], ["O3", "HCHO"]).tail(3))
