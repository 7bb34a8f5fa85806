"""What a change does to a day: the changed case, and the difference between two results."""
