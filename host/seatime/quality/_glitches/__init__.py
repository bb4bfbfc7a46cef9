"""Finding and modelling trains of like pulses. Times here are in samples of one series."""
