"""Per-scan outputs that the host computes, and that a plan carries as its `scan_values`."""
