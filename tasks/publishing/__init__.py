"""Results on disk, and what people read of them."""
