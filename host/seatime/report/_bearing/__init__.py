"""Figures of bearings, and of the ocean that bends them."""
