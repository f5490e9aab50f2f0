"""From the precursors to every product: the loop, its limits and its arrays."""
