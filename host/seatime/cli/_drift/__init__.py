"""``seatime drift``. Importing a module registers its command."""

from importlib import import_module

for _name in ("solve", "predict", "teleseismic", "correlate", "noise", "download"):
    import_module(f"{__name__}._{_name}")
