"""Payments and cost allocation, in one ledger."""
