"""The tools that fracinv is measured against. Each predicts at `probes` from `points` and `values`."""

import warnings

import numpy as np


def scikit_learn(points, values, probes, starts=4):
    """A Matern 3/2 Gaussian process with a noise term, fitted from several starts."""
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    span = np.ptp(points, axis=0).max()
    fits = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for scale in (0.1, 0.03, 0.3, 1.0)[:starts]:
            kernel = ConstantKernel() * Matern(scale, (1e-3, 10), nu=1.5) + WhiteKernel(0.05, (1e-6, 10))
            fits.append(GaussianProcessRegressor(kernel, normalize_y=True).fit(points / span, values))
    best = max(fits, key=lambda fit: fit.log_marginal_likelihood_value_)
    parts = np.array_split(probes / span, len(probes) // 10_000 + 1)
    return np.concatenate([best.predict(part, return_std=True)[0] for part in parts])


def pykrige(points, values, probes, model="spherical", neighbours=None):
    from pykrige.ok import OrdinaryKriging

    centre, scale = values.mean(), values.std()  # its variogram fit fails on very small values
    kriging = OrdinaryKriging(*points.T, (values - centre) / scale, variogram_model=model, nlags=15, weight=True)
    if neighbours:
        estimate = kriging.execute("points", *probes.T, backend="C", n_closest_points=neighbours)[0]
    else:
        parts = np.array_split(probes, len(probes) // 20_000 + 1)
        estimate = np.concatenate([kriging.execute("points", *part.T)[0] for part in parts])
    return centre + scale * np.asarray(estimate)
