"""Reports: the pieces of a page, and the files that a comparison writes."""
