"""The family of commands that recover lost skews."""

from seatime.cli._app import group

drift = group("drift", "Recover a lost skew from earthquakes or from noise.", "Methods")
