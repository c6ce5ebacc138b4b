"""The options of a run, one group a module."""
