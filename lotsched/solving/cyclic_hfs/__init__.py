"""`auto`, and any remedy, for the cyclic flow shop."""
