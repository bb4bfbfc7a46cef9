"""The files that recorders write themselves. Each format is one module; `_reader` serves all."""
