"""``seatime station``. Importing a module registers its command."""

from importlib import import_module

from seatime.cli._common._app import group

station = group("station", "Where an instrument lies, and which way it faces.", "Methods")

for _name in ("locate", "orient"):
    import_module(f"{__name__}._{_name}")
