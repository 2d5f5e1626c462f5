"""Rank some methods by cross-validation, on a plane that is given by its corners."""

import numpy as np
from fracinv.core import FieldSettings, Method, Plane, reconstruct_field

plane = Plane.through([(0, 0, 100), (200, 0, 100), (200, 50, 20), (0, 50, 20)], name="Lode")
rng = np.random.default_rng(0)
uv = rng.uniform((-100, -45), (100, 45), (70, 2))
thickness = 2 + np.sin((uv[:, 0] + 2 * uv[:, 1]) / 25) + rng.normal(0, 0.1, 70)  # in plunging shoots

for method in (Method.ORDINARY_KRIGING, Method.GMRF, Method.AUTOMATIC):
    field = reconstruct_field(plane.to_space(uv), thickness, FieldSettings(method), planes=[plane])
    print(f"{method.label}: RMSE {field.cv.rmse:.2f} m. {field.models[0].explanation}")
