"""The curvelet frame C: the uniform discrete curvelet transform, on flat vectors."""

from __future__ import annotations

from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np
from scipy import fft, sparse

from ....support.arrays import Floats
from ....support.errors import InputError

TIGHT = 1e-7


def _udct() -> Any:
    """The plugin's own copy where the ZIP bundles one, else the installed package."""
    try:
        return import_module("....._vendor.curvelets.numpy", __package__).UDCT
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
    """The package's transform, with all its windows applied at once as one sparse matrix.

    Its own `forward` and `backward` visit each of hundreds of wedges in turn, and take several times as long.
    `scale` gives each coefficient's scale, from 0 for the low-pass band; `slack` is how far C*C is from I.
    """

    def __init__(self, shape: tuple[int, int], scales: int, wedges: int) -> None:
        if any(side % side_multiple(scales, wedges) for side in shape):
            raise ValueError(f"{shape} is not a multiple of {side_multiple(scales, wedges)}")
        self.shape = shape
        self._bands: list[tuple[slice, tuple[int, ...]]] = []  # wedges of one shape, and where they lie
        entries, sizes, start = [], np.zeros(scales, int), 0
        for scale, directions in enumerate(_udct()(shape, num_scales=scales, wedges_per_direction=wedges).windows):
            for windows in directions:
                size = int(np.prod(windows[0].out_shape))
                for i, window in enumerate(windows):
                    # A wedge covers half the spectrum of a real image, so it counts twice.
                    weights = window.values * (np.sqrt(2) if scale else 1)
                    entries.append((weights, start + i * size + window.folded_indices, window.indices))
                self._bands.append((slice(start, start + len(windows) * size), (-1, *windows[0].out_shape)))
                start += len(windows) * size
                sizes[scale] += len(windows) * size
        weights, rows, columns = map(np.concatenate, zip(*entries))
        self._fold = sparse.csr_matrix((weights.astype(complex), (rows, columns)), (start, shape[0] * shape[1]))
        self._unfold = self._fold.T.tocsr()
        self.scale = np.repeat(np.arange(scales), sizes)
        probe = np.random.default_rng(0).normal(size=shape)
        self.slack = float(np.linalg.norm(self.synthesise(self.analyse(probe)) - probe) / np.linalg.norm(probe))

    def analyse(self, image: Floats, out: Floats | None = None) -> Floats:
        """C z."""
        folded = self._fold @ fft.fft2(image, norm="ortho").ravel()
        out = folded if out is None else out
        for part, shape in self._bands:
            out[part] = fft.ifft2(folded[part].reshape(shape), norm="ortho", overwrite_x=True).ravel()
        return out

    def synthesise(self, coefficients: Floats) -> Floats:
        """C* d."""
        folded = [fft.fft2(coefficients[part].reshape(shape), norm="ortho").ravel() for part, shape in self._bands]
        return fft.ifft2(
            (self._unfold @ np.concatenate(folded)).reshape(self.shape), norm="ortho", overwrite_x=True
        ).real


@lru_cache(maxsize=4)
def curvelet_frame(shape: tuple[int, int], scales: int, wedges: int) -> CurveletFrame:
    return CurveletFrame(shape, scales, wedges)
