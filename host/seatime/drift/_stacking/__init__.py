"""From waveforms to stacks of noise correlations (Weemstra et al. 2021, section 9)."""
