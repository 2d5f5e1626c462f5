"""From sections to triangles, and from points to wells."""

import numpy as np
import pytest
from fracinv.core import InputError, Section
from fracinv.core.flow.forward.transmissivity import MappedTransmissivity, aperture_of, transmissivity_of
from fracinv.core.flow.forward.wells import place_wells
from fracinv.core.flow.mesh.network import NetworkMesh
from fracinv.core.geometry.grid import Grid
from synthetic import square

PLANES = [square(), square(centre=(500, 0, 0), plane_id=2)]
MESH = NetworkMesh(
    PLANES,
    np.vstack([plane.to_space(plane.outline) for plane in PLANES]),
    np.array([[0, 1, 2], [0, 2, 3], [4, 5, 6], [4, 6, 7]]),
    np.array([0, 0, 1, 1]),
    np.zeros((0, 2), int),
    np.zeros(0, int),
)
U = PLANES[0].to_chart(MESH.centres[:2])[:, 0]


def section(field, share=1.0, log10=False):
    grid = Grid.around(share * PLANES[0].outline, 21)
    return Section(PLANES[0], grid, {"estimate": field(np.tile(grid.u, (21, 1)))}, 1.0, log10)


def test_the_cubic_law():
    assert transmissivity_of(1e-3) == pytest.approx(8.14e-4, rel=1e-3)
    assert aperture_of(transmissivity_of(2e-4)) == pytest.approx(2e-4)
    assert MappedTransmissivity(MESH, [section(lambda u: 1 + 0 * u)], 2).band("estimate") == pytest.approx(
        8.14e-4, rel=1e-3
    )


def test_log10_is_undone_and_a_bare_plane_takes_the_geometric_mean():
    mapped = MappedTransmissivity(MESH, [section(lambda u: u / 50 - 5, log10=True)], 0)
    assert np.log10(mapped.band()) == pytest.approx([*(U / 50 - 5), -5, -5])
    assert len(mapped.warnings()) == 1 and "Planes 2 have no section" in mapped.warnings()[0]


def test_what_is_filled_in_or_doubtful_is_reported():
    mapped = MappedTransmissivity(MESH, [section(lambda u: u, share=0.1)], 0, 1e-4)
    assert mapped.band() == pytest.approx([*np.where(U > 0, 5, 5e-6), 1e-4, 1e-4])
    for phrase in ("beyond its section", "sealed", "Check the units"):
        assert phrase in " ".join(mapped.warnings())
    with pytest.raises(InputError, match="logarithms"):
        MappedTransmissivity(MESH, [section(lambda u: 0 * u - 5)], 0).band("estimate")


def test_a_well_must_be_inside_a_polygon():
    on = PLANES[1].to_space(np.array([[0.0, 0], [60, 0]]))
    host, status = place_wells(PLANES, [*on, on[0] + 20 * PLANES[1].normal, [np.nan] * 3])
    assert host.tolist() == [1, -1, -1, -1]
    assert status.tolist() == ["used", "beyond outline", "too far from plane", "no geometry"]
