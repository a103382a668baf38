"""The combined method for the job shop."""
