"""PSS/E's RAW format: its records, and the elements that take several of them."""
