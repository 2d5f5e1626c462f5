"""One report a file, and the pieces that they share."""
