"""Clock drift from teleseismic P waves, after Sukhovich, Perrot and Royer (2020, BSSA)."""

from seatime.drift._teleseismic._estimate import teleseismic_drift
from seatime.drift._teleseismic._picks import Pick, read_picks
from seatime.drift._teleseismic._predict import Arrival, predict_arrivals
from seatime.drift._teleseismic._result import TeleseismicDrift, write_picks
from seatime.drift._teleseismic._settings import TeleseismicSettings

__all__ = [
    "Arrival",
    "Pick",
    "TeleseismicDrift",
    "TeleseismicSettings",
    "predict_arrivals",
    "read_picks",
    "teleseismic_drift",
    "write_picks",
]
