"""Steady flow in the fractures of a network, and transmissivity from cross-hole tests."""
