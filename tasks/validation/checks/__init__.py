"""What a case must satisfy beyond the type and range of each cell."""
