"""Capacitated lot sizing with setup carry-over."""
