from gpugeo.swath.scan_values.shadow import *  # noqa: D100, F403
