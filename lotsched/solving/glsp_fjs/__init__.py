"""`auto`, and any remedy, for the job shop."""
