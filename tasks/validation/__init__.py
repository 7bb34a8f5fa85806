"""Read a case, check it and lay it on the horizon."""
