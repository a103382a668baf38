"""The report and tables of a study."""
