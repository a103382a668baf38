"""Bounds for lot sizing."""
