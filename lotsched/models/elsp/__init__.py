"""Formulations and lower bounds for economic lot scheduling."""
