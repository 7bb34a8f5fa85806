"""Each resource's numbers, in the shape that the formulation reads."""
