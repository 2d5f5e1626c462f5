"""The folder of sections, and its drawing in the project."""
