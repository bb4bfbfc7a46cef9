"""Directions of arrival at arrays of hydrophones or other pressure sensors."""

from seatime._lazy import attach

__all__ = [
    "ArraySkews",
    "Bearing",
    "BearingEvent",
    "Bottom",
    "Calibration",
    "Detection",
    "Location",
    "Ocean",
    "RefractedPath",
    "RefractionMap",
    "Shot",
    "SkewSettings",
    "Track",
    "TrackSettings",
    "calibrate",
    "correct_refraction",
    "locate",
    "measure_skews",
    "mode_wavenumbers",
    "read_bearings",
    "read_shots",
    "refracted_path",
    "refraction_map",
    "track",
]
__getattr__, __dir__ = attach(__name__, __file__, __all__)
