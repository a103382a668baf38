"""Drawn economic lot scheduling instances."""
