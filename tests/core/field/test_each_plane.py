"""Each plane is mapped, checked and judged on its own terms."""

import numpy as np
from fracinv.core import FieldSettings, reconstruct_field
from synthetic import scattered, square

NEAR, FAR, CROSSING = square(), square(centre=(900, 0, 0), plane_id=2), square(85, 30, plane_id=2)
QUICK = FieldSettings(2, grid_size=16)


def two_planes(first, second, other=FAR, settings=QUICK):
    points = np.vstack([scattered(NEAR, 40)[0][: len(first)], scattered(other, 60, 1)[0][: len(second)]])
    return reconstruct_field(points, np.r_[first, second], settings, planes=[NEAR, other])


def test_a_quiet_plane_keeps_its_own_sd_at_any_count():
    quiet, loud = scattered(NEAR, 40)[1], 50 * scattered(FAR, 60, 1)[1]
    sds = []
    for count in range(8, 28):
        sds.append(np.nanmean(two_planes(quiet[:count], loud).sections[0].sd))
        alone = reconstruct_field(scattered(NEAR, 40)[0][:count], quiet[:count], QUICK, planes=[NEAR])
        assert 0.5 < sds[-1] / np.nanmean(alone.sections[0].sd) < 2
    assert np.abs(np.diff(np.log(sds))).max() < np.log(1.3)
