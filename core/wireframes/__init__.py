"""Wireframes from mine packages: reading their files, and the fracture that each piece stands for."""
