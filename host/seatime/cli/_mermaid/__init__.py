"""``seatime mermaid``. Importing a module registers its command."""

from importlib import import_module

for _name in ("convert", "pick", "band", "response", "residual"):
    import_module(f"{__name__}._{_name}")
