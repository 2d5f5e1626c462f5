"""Sections laid out as a drawing, and shapes taken to it and back."""
