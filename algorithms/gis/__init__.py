"""What reading and writing share of QGIS and GDAL."""
