"""Formulations for economic lot scheduling."""
