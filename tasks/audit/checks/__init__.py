"""The audit's checks, a subject to a file."""
