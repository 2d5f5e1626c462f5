"""Fitting fractures, measuring along them, and handing them on."""
