"""Each plane is mapped, checked and judged on its own terms."""

from dataclasses import replace

import numpy as np
from fracinv.core import FieldSettings, reconstruct_field
from synthetic import error_of, rms, scattered, square, wavy

NEAR, FAR, CROSSING = square(), square(centre=(900, 0, 0), plane_id=2), square(85, 30, plane_id=2)
QUICK = FieldSettings(2, grid_size=16)


def two_planes(first, second, other=FAR, settings=QUICK):
    points = np.vstack([scattered(NEAR, 40)[0][: len(first)], scattered(other, 60, 1)[0][: len(second)]])
    return reconstruct_field(points, np.r_[first, second], settings, planes=[NEAR, other])


def test_a_quiet_plane_keeps_its_own_sd_at_any_count():
    quiet, loud = scattered(NEAR, 40)[1], 50 * scattered(FAR, 60, 1)[1]
    sds = []
    for count in range(8, 28):
        result = two_planes(quiet[:count], loud)
        errors, sd = error_of(replace(result, sections=result.sections[:1]), wavy)
        assert 0.4 < rms(errors) / rms(sd) < 1.6
        sds.append(sd.mean())
    assert np.abs(np.diff(np.log(sds))).max() < np.log(1.3)
