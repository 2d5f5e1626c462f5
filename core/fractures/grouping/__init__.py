"""Which traces are one fracture."""
