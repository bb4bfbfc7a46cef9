"""The waveform formats, one module each, and the pieces that all are reduced to."""
