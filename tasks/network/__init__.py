"""Power flows, and the linear rows that stand for them in the SCUC."""
