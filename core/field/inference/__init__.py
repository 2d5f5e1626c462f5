"""Learning from the observations: parameters, the weights of rival models, and how well they predict."""
