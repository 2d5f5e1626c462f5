"""Covariances: backgrounds, corridors along traces, and ties between planes."""
