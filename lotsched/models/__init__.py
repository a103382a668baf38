"""Pyomo formulations and lower bounds, by problem."""
