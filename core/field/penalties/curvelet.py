"""The curvelet frame C: the uniform discrete curvelet transform, on flat vectors."""

from __future__ import annotations

from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import InputError

TIGHT = 1e-7


def _udct() -> Any:
    """The plugin's own copy where the ZIP bundles one, else the installed package."""
    try:
        return import_module("...._vendor.curvelets.numpy", __package__).UDCT
    except ImportError:
        pass
    try:
        return import_module("curvelets.numpy").UDCT
    except ImportError as error:
        raise InputError(
            f"The curvelet methods need the Python package 'curvelets' ({error}). Install fracinv from its ZIP, "
            "which includes it, or choose another METHOD."
        ) from error


def scale_count(grid_size: int) -> int:
    """One more scale for each doubling of the grid, so that the coarsest keeps its size on the ground."""
    return int(np.clip(round(np.log2(grid_size)) - 2, 2, 7))


def side_multiple(scales: int, wedges: int) -> int:
    """What a side must be a multiple of. On other shapes the transform silently fails to invert."""
    return max(2 ** (scales - 1), 4) * (wedges // 3)


class CurveletFrame:
    """`scale` gives each coefficient's scale, from 0 for the low-pass band."""

    def __init__(self, shape: tuple[int, int], scales: int, wedges: int) -> None:
        if any(side % side_multiple(scales, wedges) for side in shape):
            raise ValueError(f"{shape} is not a multiple of {side_multiple(scales, wedges)}")
        self.shape = shape
        self._transform = _udct()(shape, num_scales=scales, wedges_per_direction=wedges)
        probe = np.random.default_rng(0).normal(size=shape)
        bands = self._transform.forward(probe)
        self._shapes = [[[wedge.shape for wedge in direction] for direction in scale] for scale in bands]
        self.scale = np.repeat(
            np.arange(scales), [sum(w.size for direction in scale for w in direction) for scale in bands]
        )
        self.slack = float(np.linalg.norm(self._transform.backward(bands) - probe) / np.linalg.norm(probe))

    def analyse(self, image: Floats, out: Floats | None = None) -> Floats:
        """C z."""
        bands = self._transform.forward(image)
        return np.concatenate([wedge.ravel() for scale in bands for direction in scale for wedge in direction], out=out)

    def synthesise(self, coefficients: Floats) -> Floats:
        """C* d."""
        end = 0

        def take(shape: tuple[int, int]) -> Floats:
            nonlocal end
            end += shape[0] * shape[1]
            return coefficients[end - shape[0] * shape[1] : end].reshape(shape)

        return self._transform.backward(
            [[[take(shape) for shape in direction] for direction in scale] for scale in self._shapes]
        )


@lru_cache(maxsize=4)
def curvelet_frame(shape: tuple[int, int], scales: int, wedges: int) -> CurveletFrame:
    return CurveletFrame(shape, scales, wedges)
