"""The rate relations of the modern protocol. They name entries of data/modern.toml and hold no numbers."""
