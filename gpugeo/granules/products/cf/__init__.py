"""Swaths by the CF conventions."""
