"""The tables that pass between stages, and the objects that hold them."""
