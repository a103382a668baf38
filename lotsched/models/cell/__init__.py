"""Formulations for cells."""
