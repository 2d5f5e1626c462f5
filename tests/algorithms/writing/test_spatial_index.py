"""A GeoPackage's spatial index, which is built apart from the writing so that a cancel need not wait for it."""

import sqlite3
from contextlib import closing

import pytest
from fracinv.algorithms.gis import containers
from fracinv.core.support.progress import Progress
from osgeo import ogr


def write_points(path, table):
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = dataset.CreateLayer(table, geom_type=ogr.wkbPoint, options=["SPATIAL_INDEX=NO"])
    for x in range(25):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT ({x} 0)"))
        layer.CreateFeature(feature)
    return path


def indexed(path, table):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(f'SELECT count(*) FROM "rtree_{table}_geom"').fetchone()[0]


def test_the_index_is_added_afterwards(tmp_path):
    path = write_points(tmp_path / "a.gpkg", "miner's nodes")
    containers.add_spatial_index(path, "miner's nodes")
    assert indexed(path, "miner's nodes") == 25


def test_copying_a_table_can_be_cancelled_and_indexes_every_feature(tmp_path, monkeypatch):
    def cancel(_):
        raise InterruptedError

    monkeypatch.setattr(containers, "_INDEXED_TOGETHER", 10)
    staged, target = write_points(tmp_path / "a.gpkg", "nodes"), write_points(tmp_path / "b.gpkg", "kept")
    with pytest.raises(InterruptedError), containers.Transaction(target) as database:
        database.take_tables(staged, Progress(cancel))
    assert list(containers.layers_of(target)) == ["kept"]
    with containers.Transaction(target) as database:
        database.take_tables(staged)
        database.commit()
    assert indexed(target, "nodes") == 25
