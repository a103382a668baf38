"""Taguchi tuning of the parameters of a heuristic."""
