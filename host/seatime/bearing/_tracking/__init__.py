"""From an array's waveforms to bearings through time."""
