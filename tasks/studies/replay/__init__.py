"""Re-dispatch a cleared day against what happened, at fifteen and then five minutes."""
