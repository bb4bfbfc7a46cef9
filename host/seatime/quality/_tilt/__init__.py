"""Removal of tilt and compliance noise."""
