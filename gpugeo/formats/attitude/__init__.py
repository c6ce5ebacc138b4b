"""Attitude files, one format a module."""
