"""Imbalance requirements and their demand curves, derived from the history of forecast error."""
