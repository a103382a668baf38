"""Formulations and lower bounds for the cyclic flow shop."""
