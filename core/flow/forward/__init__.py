"""Heads and flows, given the transmissivity."""
