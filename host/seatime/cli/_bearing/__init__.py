"""``seatime bearing``. Importing a module registers its command."""

from importlib import import_module

for _name in ("track", "clocks", "calibrate", "locate", "modes", "refraction"):
    import_module(f"{__name__}._{_name}")
