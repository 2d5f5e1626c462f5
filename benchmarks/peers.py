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


def gstools(points, values, probes):
    """A Matern 3/2 variogram, weighted to short lags: an unweighted fit loses the nugget, and follows the noise."""
    import gstools as gs

    model = gs.Matern(dim=2, nu=1.5)
    model.fit_variogram(*gs.vario_estimate(points.T, values), nugget=True, nu=False, weights="inv")
    kriging = gs.krige.Ordinary(model, points.T, values, pseudo_inv=False)
    return kriging(probes.T, return_var=True, chunk_size=100)[0]  # larger chunks leave the cache, and are slower


def gstlearn_spde(points, values, probes, with_sd=True):
    """Its variogram fit, then its SPDE kriging."""
    import gstlearn as gl

    known, side = gl.Db(), round(len(probes) ** 0.5)
    known["x"], known["y"], known["z"] = *points.T.copy(), values - values.mean()
    known.setLocators(["x", "y"], gl.ELoc.X)
    known.setLocator("z", gl.ELoc.Z)
    variogram = gl.Vario.computeFromDb(gl.VarioParam.createOmniDirection(15, np.ptp(points) / 30), known)
    model, limits = gl.Model(), gl.Constraints()
    limits.addItemFromParamId(gl.EConsElem.PARAM, 1, 0, 0, gl.EConsType.EQUAL, 1.0)
    limits.addItemFromParamId(gl.EConsElem.SILL, 0, 0, 0, gl.EConsType.LOWER, 0.005 * values.var())
    model.fit(variogram, [gl.ECov.NUGGET, gl.ECov.MATERN], limits)
    grid = gl.DbGrid.create([side, side], (np.ptp(probes, axis=0) / (side - 1)).tolist(), probes[0].tolist())
    gl.krigingSPDE(known, grid, model, True, with_sd)
    return grid["*estim"] + values.mean()


def qgis_idw(points, values, probes):
    """The interpolator behind "IDW interpolation", which gives no sd."""
    from qgis.analysis import QgsIDWInterpolator, QgsInterpolator
    from qgis.core import QgsApplication, QgsFeature, QgsGeometry, QgsPoint, QgsVectorLayer

    _keep.append(QgsApplication([], False))
    layer, features = QgsVectorLayer("PointZ", "samples", "memory"), [QgsFeature() for _ in values]
    for feature, row in zip(features, np.column_stack([points, values]).tolist()):
        feature.setGeometry(QgsGeometry(QgsPoint(*row)))
    layer.dataProvider().addFeatures(features)
    source = QgsInterpolator.LayerData()
    source.source, source.valueSource = layer, QgsInterpolator.ValueSource.ValueZ
    interpolator = QgsIDWInterpolator([source])
    return np.array([interpolator.interpolatePoint(x, y)[1] for x, y in probes.tolist()])


_keep = []  # QGIS crashes if its application goes before its layers
EXTRAPOLATED = "GSTools, scaled up from every 37th node"  # the whole grid takes it too long
TIMED = {
    "PyKrige, 32 neighbours in C": ("pykrige.ok", lambda *given: pykrige(*given, neighbours=32)),
    "PyKrige, global": ("pykrige.ok", pykrige),
    "scikit-learn, one start": ("sklearn.gaussian_process", lambda *given: scikit_learn(*given, starts=1)),
    EXTRAPOLATED: ("gstools", gstools),
    "gstlearn SPDE": ("gstlearn", gstlearn_spde),
    "gstlearn SPDE, no sd": ("gstlearn", lambda *given: gstlearn_spde(*given, with_sd=False)),
    "QGIS IDW, no sd": ("qgis.analysis", qgis_idw),
}
