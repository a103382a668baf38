"""Drawn cell instances, and the flow-shop benchmark files."""
