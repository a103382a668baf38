"""Lot sizing and scheduling in a flexible job shop."""
