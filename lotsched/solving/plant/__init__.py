"""`auto`, fix-and-optimize and remedies for a factory."""
