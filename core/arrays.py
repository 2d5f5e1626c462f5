"""Array types, and ways to group points."""

from __future__ import annotations

import numpy as np

# Not numpy.typing.NDArray, which numpy 1.20 lacks.
Floats = np.ndarray
Ints = np.ndarray
Bools = np.ndarray


def members_by_label(labels: Ints) -> dict[int, Ints]:
    """Map each label to the ascending indices that carry it."""
    order = np.argsort(labels, kind="stable")
    found, starts = np.unique(labels[order], return_index=True)
    return dict(zip(found.tolist(), np.split(order, starts[1:])))


def sum_by_label(labels: Ints, values: Floats, count: int) -> Floats:
    """Sum the rows of `values`, of any shape, into `count` labelled bins."""
    columns = values.reshape(len(values), int(np.prod(values.shape[1:]))).T
    sums = [np.bincount(labels, column, count) for column in columns]
    return np.stack(sums, axis=1).reshape(count, *values.shape[1:])


def sum_products(labels: Ints, a: Floats, b: Floats, count: int) -> Floats:
    """Sum the outer products of the rows of `a` and `b` into labelled bins, without holding them all."""
    others = np.ascontiguousarray(b.T)
    sums = [[np.bincount(labels, x * y, count) for y in others] for x in np.ascontiguousarray(a.T)]
    return np.moveaxis(np.array(sums), -1, 0)


def dot(a: Floats, b: Floats) -> Floats:
    """Dot products along the last axis."""
    return np.einsum("...i,...i->...", a, b)


def length(vectors: Floats) -> Floats:
    """Lengths along the last axis."""
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    """Unit vectors; a zero vector stays zero."""
    return vectors / np.maximum(length(vectors), 1e-300)[..., None]


def evenly(count: int, most: int) -> Ints:
    """At most `most` indices spread evenly over `count` items."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def compact_blocks(points: Floats, size: int) -> list[Ints]:
    """Halve a cloud until no block exceeds `size` points. Coincident points stay together.

    Cuts run across each block's longest span, not across a coordinate axis, so the blocks do not
    change when the cloud is moved, turned or rescaled.
    """
    blocks, pending, centre = [], [np.arange(len(points))], points.mean(axis=0) if len(points) else 0
    while pending:
        block = pending.pop()
        if len(block) > size:
            # Measured from just off the block's centre, so that even two points have a farther one.
            cloud = points[block] - (0.999 * points[block].mean(axis=0) + 0.001 * centre)
            start = cloud[_farthest(cloud)]
            span = cloud[_farthest(cloud - start)] - start
            if span.any():
                along = np.round((cloud - start) @ span / (span @ span), 6)
                middle = np.median(along)
                first = along <= middle if middle < along.max() else along < middle
                pending += [block[~first], block[first]]
                continue
        blocks.append(block)
    return blocks


def _farthest(offsets: Floats) -> int:
    distance = length(offsets)
    return int(np.argmax(distance >= distance.max() * (1 - 1e-6)))  # rounding must not break a tie
