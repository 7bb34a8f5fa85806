"""Settings: their defaults, their types and how they stack."""
