"""Planes, traces and coordinate systems."""
