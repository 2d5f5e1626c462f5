"""Learning from the observations: hyperparameters, cross-validation, and the candidates' weights."""
