"""Formulations and lower bounds for the job shop."""
