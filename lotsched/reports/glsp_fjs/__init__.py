"""Tables and charts for the job shop."""
