"""Waveform files of any number and size as one `Recording`, and their correction."""

from seatime._lazy import attach

__all__ = [
    "Channel",
    "Correction",
    "CorrectionSettings",
    "RecorderName",
    "Recording",
    "Verification",
    "Window",
    "correct",
    "recorder_names",
    "verify",
]
__getattr__, __dir__ = attach(__name__, __file__, __all__)
