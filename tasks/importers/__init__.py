"""Public data sets and network files, turned into cases."""
