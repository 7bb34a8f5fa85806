"""From a case to one trading day: its timeline, initial state and carry-over."""
