"""`auto`, and any remedy, for lot sizing with carry-over."""
