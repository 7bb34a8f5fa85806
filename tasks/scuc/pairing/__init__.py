"""A paired pass starts where another result's pass ended, so that the two differ by their inputs and not by luck."""
