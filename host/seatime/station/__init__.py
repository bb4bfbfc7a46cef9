"""Where an instrument lies on the seafloor, and which way it faces."""

from seatime._lazy import attach

__all__ = [
    "LocateSettings",
    "Located",
    "OrientSettings",
    "Orientation",
    "Survey",
    "locate",
    "orient",
    "read_surveys",
]
__getattr__, __dir__ = attach(__name__, __file__, __all__)
