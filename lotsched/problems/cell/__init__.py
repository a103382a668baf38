"""Scheduling part families in flow-line cells."""
