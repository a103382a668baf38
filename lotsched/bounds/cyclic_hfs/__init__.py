"""Bounds for the cyclic shop."""
