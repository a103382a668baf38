"""The papers' methods and our own search, by problem."""
