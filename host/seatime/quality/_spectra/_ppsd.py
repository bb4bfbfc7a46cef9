"""Probabilistic power spectral densities of a recording's channels."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from seatime._files import PathLike
from seatime.dsp import NoResponseError
from seatime.errors import InputError, warn
from seatime.quality._spectra._calibration import calibrated, calibrations, unit_option
from seatime.quality._spectra._hours import Ppsd, due_ns, hourly_spectra, joined
from seatime.quality._spectra._ppsd_file import find_ppsds, read_ppsd
from seatime.recording import Recording
from seatime.tasks import Runner


def ppsd(
    recording: Recording,
    inventory: Any = None,
    *,
    units: str | None = None,
    extend: PathLike | None = None,
    runner: Runner | None = None,
) -> list[Ppsd]:
    """The PPSD of each channel, from an ``obspy.Inventory`` or from data already in ``units``.

    A channel with no response is left out, with a warning. The PPSDs stored in the folder or file
    ``extend`` come back with the recording's hours added; an hour that they have counts once.
    ``units`` is m, m/s, m/s2 or Pa, and a ``runner`` shares out the days. Returns a `Ppsd` for each
    channel of the ``recording``, in order.

    White noise of 3 Pa at 1 Hz has the level 10 log₁₀(2 × 3² / 1) = 12.6 dB:

    >>> from tempfile import TemporaryDirectory
    >>> from seatime.recording import Window, write_mseed
    >>> noise = np.random.default_rng(0).normal(0, 3, 4 * 3600)
    >>> with TemporaryDirectory() as folder:
    ...     _ = write_mseed(f"{folder}/a.mseed", Window.regular("XX.A..LDH", 1.0, 10**18, noise))
    ...     (result,) = ppsd(Recording.open(folder), units="Pa")
    >>> len(result.start_ns), bool(abs(result.percentile_db(50)[8] - 12.6) < 0.5)
    (7, True)
    """
    return list(each_ppsd(recording, inventory, units=units, extend=extend, runner=runner))


def each_ppsd(
    recording: Recording,
    inventory: Any = None,
    *,
    units: str | None = None,
    extend: PathLike | None = None,
    runner: Runner | None = None,
) -> Iterator[Ppsd]:
    """As `ppsd`, one channel at a time, since a channel-year's spectra take 10 MB.

    ``recording``, ``inventory``, ``units``, ``extend`` and ``runner`` are as for `ppsd`.
    """
    stored, origins_ns = {}, {}
    for path in find_ppsds(extend) if extend else []:
        earlier = read_ppsd(path)
        stored[earlier.channel], origins_ns[earlier.channel] = path, earlier.origin_ns
    for new in _computed(recording, inventory, units, origins_ns, runner or Runner()):
        yield _extended(read_ppsd(stored.pop(new.channel)), new) if new.channel in stored else new
    yield from map(read_ppsd, stored.values())


def _computed(
    recording: Recording,
    inventory: Any,
    units: str | None,
    origins_ns: dict[str, int],
    runner: Runner,
) -> Iterator[Ppsd]:
    if inventory is None and units is None:
        raise InputError("A PPSD needs --inventory, or --units for data in physical units.")
    if units is not None:
        units = unit_option(units)
        if inventory is not None:
            warn(f"The data are taken to be in {units} already, so the inventory is not used.")
    epochs, origins = {}, {}
    for name, channel in recording.channels.items():
        origin_ns = origins_ns.get(name, channel.start_ns)
        if not len(due_ns(channel, origin_ns)):
            warn(f"{name}: less than an hour of data, or too few samples in one, so no PPSD.")
            continue
        try:
            epochs[name], origins[name] = calibrations(channel, inventory, units), origin_ns
        except NoResponseError as error:
            warn(f"{error} It gets no PPSD.")
    for raw in hourly_spectra(recording, origins, runner):
        result = calibrated(raw, epochs[raw.channel])
        if not len(result.start_ns):
            reasons = ", ".join(f"{why} {count}" for why, count in result.skipped.items())
            warn(f"{raw.channel}: every segment was skipped ({reasons}).")
        yield result


def _extended(earlier: Ppsd, new: Ppsd) -> Ppsd:
    """An earlier result with new hours added, or unchanged if they are of another kind."""
    same_bins = len(earlier.period_s) == len(new.period_s)
    if earlier.unit == new.unit and same_bins and np.allclose(earlier.period_s, new.period_s, 1e-4):
        return joined([earlier, new])
    warn(
        f"{new.channel}: the stored PPSD is in {earlier.unit} at {2 / earlier.period_s[0]:g} Hz, "
        f"but the new data are in {new.unit} at {2 / new.period_s[0]:g} Hz. They are not added."
    )
    return earlier
