"""Terrain and geoid heights: from netCDF files, from the rasters that GDAL reads, and from callers' arrays."""
