"""Formulations and lower bounds for lot sizing with carry-over."""
