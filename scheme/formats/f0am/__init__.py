"""F0AM's MATLAB files."""
