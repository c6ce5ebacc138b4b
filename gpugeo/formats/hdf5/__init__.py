"""HDF5 and netCDF: users' variables read, and gpugeo's outputs written."""
