"""Formulations for the job shop."""
