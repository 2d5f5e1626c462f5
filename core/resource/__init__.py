"""Tonnes and grade of veins, from their intercepts."""
