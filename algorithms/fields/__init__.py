"""Mapping, simulating and reading a property; the example site and the benchmark."""
