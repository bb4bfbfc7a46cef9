"""Directions of arrival at arrays of hydrophones or other pressure sensors."""

from seatime.bearing._calibrate import Calibration, calibrate
from seatime.bearing._detections import Detection
from seatime.bearing._events import BearingEvent
from seatime.bearing._locate import Bearing, Location, locate, read_bearings
from seatime.bearing._medium import Ocean
from seatime.bearing._modes import Bottom, mode_wavenumbers
from seatime.bearing._refraction import (
    RefractedPath,
    RefractionMap,
    correct_refraction,
    refracted_path,
    refraction_map,
)
from seatime.bearing._settings import TrackSettings
from seatime.bearing._shots import Shot, read_shots
from seatime.bearing._track import Track, track

__all__ = [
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
    "Track",
    "TrackSettings",
    "calibrate",
    "correct_refraction",
    "locate",
    "mode_wavenumbers",
    "read_bearings",
    "read_shots",
    "refracted_path",
    "refraction_map",
    "track",
]
