"""Directions of arrival at arrays of hydrophones or other pressure sensors."""

from seatime.bearing._track import Detection, Track, TrackSettings, track

__all__ = ["Detection", "Track", "TrackSettings", "track"]
