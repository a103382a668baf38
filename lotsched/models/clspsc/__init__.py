"""Formulations for lot sizing with carry-over."""
