"""How large an input may be. Each limit is well above what published mechanisms need."""

TEXT_BYTES = 500_000_000  # one text file; the whole MCM is 1 MB, and larger schemes belong in .mech files
RATE_CHARACTERS = 100_000  # one rate expression; KPP stops at 1000
NESTING = 60  # brackets and function calls within one rate expression
EXPRESSION_DEPTH = 250  # operations stacked on one another, through named coefficients too
RATE_TERMS = 1000  # terms of one rate once it is multiplied out
SMILES_CHARACTERS = 2000
INCLUDE_DEPTH = 20  # KPP's #INCLUDE
INCLUDED_FILES = 1000  # the same, in all
MECH_UNPACKED_BYTES = 16_000_000_000  # the tables of a .mech; 25 million reactions take about 2 GB
MECH_MANIFEST_BYTES = 500_000_000
CALL_DEPTH = 10  # of Fortran rate functions within one another
CALLS = 100_000  # of them, with different arguments
