"""How a response compares with a SPECFEM2D run."""

import numpy as np
from scipy import signal

FLOAT_M, INCIDENCE_DEG, FLAT_M = 1518, 10.397, 4128


def agreement(response, traces):
    """The correlation and the amplitude ratio over the first 15 s, at 0.4-2 Hz."""
    table = np.loadtxt(traces, delimiter=",", skiprows=1)
    times, pressure, lift = table[:: round(response.delta_s / 0.01)].T
    after = times - times[np.abs(lift).argmax()]
    pulse = lift * np.cos(np.pi / 2 * np.clip(after - 1, 0, 1)) ** 2
    lead = round(-response.start_s / response.delta_s)
    ours = np.convolve(pulse, response.response_pa_per_m)[lead : lead + len(times)]
    band = signal.butter(4, (0.4, 2), "bandpass", fs=1 / response.delta_s, output="sos")
    ours, theirs = signal.sosfiltfilt(band, [ours, pressure])[:, times <= 15]
    return np.corrcoef(ours, theirs)[0, 1], ours.std() / theirs.std()
