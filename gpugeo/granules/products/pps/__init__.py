"""The HDF5 products of NASA's Precipitation Processing System (PPS) and of JAXA."""
