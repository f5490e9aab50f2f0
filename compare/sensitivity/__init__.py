"""Which reactions matter, how sure they are, and which of them would mend a scheme."""
