"""Formulations of lot sizing with a factory's rules."""
