"""What a model is made of: kernels, a mean and a likelihood, each with its own parameters."""
