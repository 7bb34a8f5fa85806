"""The rows that join resources."""
