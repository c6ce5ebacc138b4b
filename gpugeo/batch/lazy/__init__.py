"""A campaign's whole record in xarray, computed where it is read."""
