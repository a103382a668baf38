"""Hunting for the smallest instance on which a formulation is wrong."""
