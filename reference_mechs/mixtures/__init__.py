"""From the file of ``--mixture`` to the precursors of a scheme, with the fate of each row."""

from reference_mechs.mixtures.mapping import Mixture, load_mixture

__all__ = ["Mixture", "load_mixture"]
