"""The simulated board. These modules run in the firmware's own interpreter, so they keep to what
MicroPython has. None of it is public."""
