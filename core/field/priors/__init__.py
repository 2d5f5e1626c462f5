"""Prior covariances of a field."""
