"""Bounds for cells."""
