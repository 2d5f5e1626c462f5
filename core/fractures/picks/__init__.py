"""Fractures from structures that were picked in boreholes: a place and an orientation each."""
