import numpy as np
import pytest
from fracinv.core.export.solids import Solid, write_dxf
from fracinv.core.wireframes.dxf import code_page
from osgeo import ogr


@pytest.mark.parametrize("name", ["Peñón", "Žíla Řečany", "Жила 2", "矿脉"])
def test_gdal_reads_a_veins_name_from_a_dxf(tmp_path, name):
    write_dxf(tmp_path / "solids.dxf", [Solid(name, np.eye(3), np.array([[0, 1, 2]]))])
    dataset = ogr.Open(str(tmp_path / "solids.dxf"))
    assert [feature["Layer"] for feature in dataset.GetLayer(0)] == [name]


def test_letters_beyond_one_code_page_are_escaped(tmp_path):
    write_dxf(tmp_path / "solids.dxf", [Solid("Peñón Ж", np.eye(3), np.array([[0, 1, 2]]))])
    data = (tmp_path / "solids.dxf").read_bytes()
    assert "Peñón \\U+0416" in data.decode(code_page(data))
