"""Heuristics for lot sizing with carry-over."""
