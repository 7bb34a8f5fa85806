"""The security-constrained unit commitment."""
