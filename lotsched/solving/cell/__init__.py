"""`auto`, and any remedy, for cells."""
