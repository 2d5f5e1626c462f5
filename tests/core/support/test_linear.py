import numpy as np
import pytest
from fracinv.core.support.arrays import compact_blocks
from fracinv.core.support.linear import inverse_root, lower_gram, lower_times, root, times


@pytest.mark.parametrize("size", [1, 48, 49, 203, 420])
def test_the_inverse_root_gives_the_inverse(size):
    factor = np.random.default_rng(size).normal(size=(size, size))
    covariance = factor @ factor.T + np.eye(size)
    whiten = inverse_root(covariance)
    np.testing.assert_allclose(whiten, np.linalg.inv(np.linalg.cholesky(covariance)), atol=1e-12)
    np.testing.assert_allclose(lower_gram(whiten), np.linalg.inv(covariance), atol=1e-12)


@pytest.mark.parametrize("size", [3, 150])
@pytest.mark.parametrize(
    "layout", [np.ascontiguousarray, np.asfortranarray, lambda a: a[::-1].astype(np.float32)[::-1]]
)
def test_products_are_numpys_however_the_matrices_lie_in_memory(size, layout):
    rng = np.random.default_rng(size)
    lower, wide = (rng.integers(-9, 9, (size, columns)).astype(float) for columns in (size, size + 20))
    lower = np.tril(lower)
    for a, b in (lower, layout(wide)), (layout(lower), wide), (layout(lower), layout(wide)):
        assert np.array_equal(times(a, b), lower @ wide) and np.array_equal(times(b.T, a), wide.T @ lower)
        assert np.array_equal(lower_times(a, b), lower @ wide) and np.array_equal(b, wide)
    for product in times, lower_times:
        with pytest.raises(Exception, match="shape|dimension|failed"):
            product(lower, wide.T)


@pytest.mark.parametrize("size", [5, 250])
def test_a_matrix_that_is_not_quite_definite_gets_a_root(size):
    factor = root(np.ones((size, size)))
    assert np.allclose(factor @ factor.T, 1) and np.array_equal(factor, np.tril(factor))


@pytest.mark.parametrize("size", [1, 7, 500])
def test_blocks_hold_every_point_once_however_the_cloud_is_turned(size):
    rng = np.random.default_rng(size)
    points, turn = np.repeat(rng.uniform(0, 9, (150, 3)), 2, axis=0), np.linalg.qr(rng.normal(size=(3, 3)))[0]
    blocks = compact_blocks(points, size)
    assert sorted(np.concatenate(blocks)) == list(range(300))
    assert all(len(block) <= max(size, 2) and set(block) == set(block ^ 1) for block in blocks)
    assert [list(block) for block in compact_blocks(40 * points @ turn + 1e3, size)] == [list(each) for each in blocks]
