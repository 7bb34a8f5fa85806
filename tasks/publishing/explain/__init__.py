"""Why a price or a schedule is what it is, read from a stored result without solving again."""
