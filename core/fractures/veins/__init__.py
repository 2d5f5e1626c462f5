"""Propose which pierce points lie on one vein."""
