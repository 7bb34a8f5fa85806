"""The parts of the importer of California ISO's public day-ahead bids."""
