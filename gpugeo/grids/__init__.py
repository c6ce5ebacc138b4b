"""View and Sun angles at positions that are already known, in arrays or in a file."""
