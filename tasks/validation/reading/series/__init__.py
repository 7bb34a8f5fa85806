"""Timed tables in the layouts that people have, read as rows with spans."""
