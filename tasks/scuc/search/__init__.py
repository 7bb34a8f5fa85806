"""Finding a commitment, and proving how good it is."""
