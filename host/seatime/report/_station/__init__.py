"""Figures of where stations lie, and which way they face."""
