"""Seismic velocity changes (dv/v) from ambient noise."""
