"""What a model is fitted to: observations, on domains with their grids, in problems that are solved apart."""
