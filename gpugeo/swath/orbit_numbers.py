from gpugeo.swath.scan_values.orbit_numbers import orbit_numbers as orbit_numbers  # noqa: D100
