"""One resource's variables and rows, in Pyomo."""
