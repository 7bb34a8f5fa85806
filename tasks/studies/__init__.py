"""Studies on cleared days: replay, comparison of designs, and imbalance requirements."""
