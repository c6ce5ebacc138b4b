"""Orbit files, one format a module."""
