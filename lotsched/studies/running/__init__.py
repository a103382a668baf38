"""Getting runs done, in local processes or on a cluster."""
