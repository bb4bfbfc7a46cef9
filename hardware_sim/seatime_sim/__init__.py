"""A simulated instrument: the unmodified firmware on a modelled board, behind a serial port."""

from seatime_sim._scenario import Scenario, SimulatorError, micropython_available
from seatime_sim._simulator import Simulator

__all__ = ["Scenario", "Simulator", "SimulatorError", "micropython_available"]
