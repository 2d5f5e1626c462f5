"""Synthetic sites with a known truth."""
