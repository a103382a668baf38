"""Improving a factory's plans with a solver."""
