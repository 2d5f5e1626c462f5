"""One conforming triangle mesh of a network, and which of its fractures meet."""
