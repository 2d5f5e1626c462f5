"""Estimators with `fit` and `predict`, and the kernels that they are made from. Every method is a list of them."""
