"""Bounds for the job shop."""
