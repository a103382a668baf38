"""Drawn instances of the job shop."""
