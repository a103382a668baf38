"""Heuristics for the job shop."""
