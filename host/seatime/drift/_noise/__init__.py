"""Clocks from the symmetry of ambient-noise correlations (Weemstra et al. 2021)."""
