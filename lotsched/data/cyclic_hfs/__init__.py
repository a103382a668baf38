"""Drawn cyclic flow shops."""
