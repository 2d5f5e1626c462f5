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


def line_aware(points, values, probes, lines):
    """That process, plus a free smooth function of the square root of the distance to the nearest line."""
    from scipy import linalg, optimize
    from scipy.spatial.distance import cdist
    from shapely.geometry import MultiLineString, Point

    network, span = MultiLineString([line.tolist() for line in lines]), np.ptp(points, axis=0).max()
    known, wanted = (np.sqrt([[network.distance(Point(each))] for each in at]) for at in (points, probes))
    standard, width = (values - values.mean()) / values.std(), known.std()

    def terms(logs, apart, across):
        """The two covariances, and their derivatives by the logs of their scales."""
        sill, reach, profile_sill, profile_reach = np.exp(logs[:4])
        lag, squared = 3**0.5 * apart / span / reach, (across / width / profile_reach) ** 2
        fading, profile = sill * np.exp(-lag), profile_sill * np.exp(-squared / 2)
        return fading * (1 + lag), fading * lag**2, profile, profile * squared

    among = cdist(points, points), cdist(known, known)

    def cost(logs):
        slopes = [*terms(logs, *among), np.exp(logs[4]) * np.eye(len(values))]
        factor = linalg.cho_factor(slopes[0] + slopes[2] + slopes[4])
        inverse = linalg.cho_solve(factor, np.eye(len(values)))
        weights = inverse @ standard
        excess = inverse - np.outer(weights, weights)
        value = standard @ weights / 2 + np.log(factor[0].diagonal()).sum()
        return value, np.array([(excess * slope).sum() / 2 for slope in slopes])

    bounds = np.log([(1e-3, 100), (1e-3, 10), (1e-4, 100), (0.1, 30), (1e-6, 10)])
    starts = (np.log([0.5, scale, 0.5, 1.5, 0.05]) for scale in (0.1, 0.03, 0.3, 1.0))
    logs = min((optimize.minimize(cost, start, jac=True, bounds=bounds) for start in starts), key=lambda fit: fit.fun).x
    matrix, cross = (sum(terms(logs, *pair)[::2]) for pair in (among, (cdist(probes, points), cdist(wanted, known))))
    weights = np.linalg.solve(matrix + np.exp(logs[4]) * np.eye(len(values)), standard)
    return values.mean() + values.std() * cross @ weights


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


def external_drift(points, values, probes, known, wanted):
    """PyKrige's universal kriging with a column for each drift, and the variogram of the regression's residuals."""
    from pykrige.ok import OrdinaryKriging
    from pykrige.uk import UniversalKriging

    centre, scale = values.mean(), values.std()
    known, wanted = ((each - known.mean(axis=0)) / known.std(axis=0) for each in (known, wanted))
    standard = (values - centre) / scale
    residuals = standard - known @ np.linalg.lstsq(known, standard, rcond=None)[0]
    sill, reach, nugget = OrdinaryKriging(
        *points.T, residuals, "spherical", nlags=15, weight=True
    ).variogram_model_parameters
    variogram = {"psill": sill, "range": reach, "nugget": nugget}
    kriging = UniversalKriging(
        *points.T, standard, "spherical", variogram, drift_terms=["specified"], specified_drift=list(known.T)
    )
    return centre + scale * np.asarray(kriging.execute("points", *probes.T, specified_drift_arrays=list(wanted.T))[0])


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


def curvelet_admm(points, values, shape, sparsity=0.0, scales=4, iterations=150, step=0.2):
    """The textbook's recovery on a grid of unit cells: the least |H f - y|^2 / 2 + sparsity |w C f|_1, by ADMM.

    It runs on the `curvelets` package's own transform. The weights w double at each scale, and the low-pass band is
    free: with equal weights its errors are up to twice as large. A `sparsity` of zero holds the samples exactly.
    """
    from curvelets.numpy import UDCT
    from fracinv.core.geometry.grid import Grid
    from scipy import sparse
    from scipy.sparse.linalg import factorized

    transform, sampling = (
        UDCT(shape, num_scales=scales, wedges_per_direction=3),
        Grid(0, 0, 1.0, shape).sampling(points),
    )
    solve = factorized((sampling @ sampling.T + (sparsity / step + 1e-9) * sparse.identity(len(values))).tocsc())
    layout = transform.forward(np.zeros(shape))
    scale = np.repeat(np.arange(scales), [sum(wedge.size for side in each for wedge in side) for each in layout])
    thresholds, copy, dual = step * 2.0 ** (scale - 2) * (scale > 0), 0j * scale, 0j * scale
    for _ in range(iterations):
        field = transform.backward(transform.struct(copy - dual)).real.ravel()
        field = (field + sampling.T @ solve(values - sampling @ field)).reshape(shape)
        total = transform.vect(transform.forward(field)) + dual
        copy = total * np.maximum(1 - thresholds / (np.abs(total) + 1e-12), 0)
        dual = total - copy
    return field
