"""How a float record's band was chosen, as in Fig. 4 of Pipatprathanporn and Simons (2024)."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import signal

from seatime._arrays import FloatArray
from seatime.dsp import bandpass
from seatime.mermaid import LOWEST_HZ, BandChoice, PickedRecord
from seatime.report._figure import BLUE, GREY, ORANGE, RED, new_figure, set_title

_SEGMENT_S, _OVERLAP = 20.0, 0.7
_SHOWN_S = 20.0
_LEVEL = "dB re 1 Pa²/Hz"


def band_figure(record: PickedRecord, choice: BandChoice) -> Figure:
    """The spectrogram, the spectrum, the filtered traces, and the score of every band."""
    figure, (gram, spectrum, traces, grid) = new_figure(10, 6.5, 2, 2, width_ratios=(3, 2))
    pressure, rate_hz = record.pressure, record.pressure.rate_hz
    times_s = pressure.times_s(record.pick_ns)
    broad = bandpass(pressure.samples, rate_hz, (LOWEST_HZ, rate_hz / 2), zero_phase=True)
    length = min(round(_SEGMENT_S * rate_hz), len(broad) // 2)

    def levels(samples: FloatArray, window: object) -> tuple[FloatArray, FloatArray, FloatArray]:
        hz, at_s, power = signal.spectrogram(
            samples, rate_hz, window, length, int(_OVERLAP * length)
        )
        return hz[1:], at_s + times_s[0], 10 * np.log10(power[1:] + 1e-30)

    hz, at_s, db = levels(broad, "hann")
    mesh = gram.pcolormesh(at_s, hz, db, vmin=float(db.max()) - 70, rasterized=True)
    figure.colorbar(mesh, label=_LEVEL)
    gram.hlines(choice.band_hz, at_s[0], at_s[-1], color="white", linewidth=1)
    gram.set(yscale="log", xlabel="Time after the pick (s)", ylabel="Frequency (Hz)")
    gram.set_ylim(0.1, hz[-1])
    gram.grid(False)
    set_title(gram, f"{record.station}, above {LOWEST_HZ} Hz")

    for samples, colour, label in (
        (pressure.samples, GREY, "Unfiltered"),
        (broad, RED, "High-passed"),
    ):
        low, median, high = np.percentile(levels(samples, ("dpss", 4))[2], (5, 50, 95), axis=1)
        spectrum.fill_between(hz, low, high, color=colour, alpha=0.2, linewidth=0)
        spectrum.semilogx(hz, median, color=colour, linewidth=1, label=label)
    for corner_hz in choice.band_hz:
        spectrum.axvline(corner_hz, color="black", linewidth=0.8)
    spectrum.set(xlabel="Frequency (Hz)", ylabel=_LEVEL, xlim=(0.1, hz[-1]))
    spectrum.legend(fontsize=8)
    set_title(spectrum, "Median, and 5 to 95 %")

    _draw_traces(traces, times_s, broad, rate_hz, choice)
    _draw_scores(figure, grid, choice)
    return figure


def _draw_traces(
    axes: Axes, times_s: FloatArray, broad: FloatArray, rate_hz: float, choice: BandChoice
) -> None:
    passed = bandpass(broad, rate_hz, choice.band_hz, zero_phase=True)
    near = np.abs(times_s) <= _SHOWN_S
    rows = (
        (broad, choice.broadband, f"Above {LOWEST_HZ} Hz"),
        (passed, choice.passband, "{:.2f}-{:.2f} Hz".format(*choice.band_hz)),
        (broad - passed, choice.stopband, "The rest"),
    )
    for row, (samples, split, name) in enumerate(rows):
        peak_pa = np.abs(samples[near]).max()
        values = -row + 0.45 * samples / peak_pa
        axes.plot(times_s[near], values[near], color=GREY, linewidth=0.7)
        for side, colour in ((-1, BLUE), (1, ORANGE)):
            inside = (
                np.abs(times_s - split.time_s - side * split.window_s / 2) <= split.window_s / 2
            )
            axes.plot(times_s[inside], values[inside], color=colour, linewidth=1)
        text = f"{name}: SNR {split.snr:.0f}, peak {peak_pa:.3g} Pa"
        axes.text(0.5 - _SHOWN_S, 0.36 - row, text, fontsize=8)
    axes.set(xlabel="Time after the pick (s)", xlim=(-_SHOWN_S, _SHOWN_S), yticks=[])
    set_title(axes, "Noise windows in blue, signal windows in orange")


def _draw_scores(figure: Figure, axes: Axes, choice: BandChoice) -> None:
    ratio = choice.rule in ("II", "IV")
    scores = choice.passband_snr / (choice.stopband_snr if ratio else 1)
    (lows, column), (highs, row) = (np.unique(hz, return_inverse=True) for hz in choice.bands_hz.T)
    cells = np.full((len(highs), len(lows)), np.nan)
    cells[row, column] = np.log10(scores)
    mesh = axes.pcolormesh(lows, highs, cells, cmap="cividis")
    figure.colorbar(mesh, label="log₁₀ SNR" + (" in the band over that outside" if ratio else ""))
    axes.plot(*choice.band_hz, "s", color=RED, fillstyle="none", markeredgewidth=2, clip_on=False)
    axes.set(xlabel="Low corner (Hz)", ylabel="High corner (Hz)")
    axes.grid(False)
    set_title(axes, f"Rule {choice.rule}")
