"""The market as matrices: compiled resources, the fleet, and the programs that are solved."""
