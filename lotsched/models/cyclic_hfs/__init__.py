"""Formulations for the cyclic flow shop."""
