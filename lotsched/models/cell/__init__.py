"""Formulations and a lower bound for cells."""
