"""The four sources, a folder each, on arrays alone."""
