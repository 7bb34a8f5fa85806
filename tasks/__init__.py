"""The market's stages, as plain functions from tables to tables."""
