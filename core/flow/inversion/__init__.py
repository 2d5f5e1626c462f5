"""Transmissivity from cross-hole tests."""
