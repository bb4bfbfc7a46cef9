"""Waveform files of any number and size as one `Recording`, and their correction."""

from seatime.recording._correct import Correction, correct
from seatime.recording._recording import Channel, Recording
from seatime.recording._settings import CorrectionSettings
from seatime.recording._window import Window

__all__ = ["Channel", "Correction", "CorrectionSettings", "Recording", "Window", "correct"]
