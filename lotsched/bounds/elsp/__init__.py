"""Bounds for the repeating cycle."""
