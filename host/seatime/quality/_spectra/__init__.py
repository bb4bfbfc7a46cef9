"""Noise spectra, hour by hour."""
