"""Lot sizing with the rules that factories have."""
