"""The competitive path assessment and the mitigation of bids."""
