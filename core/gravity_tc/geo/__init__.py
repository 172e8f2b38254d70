"""Coordinates and rasters, over GDAL inside QGIS and over rasterio and pyproj outside it."""
