"""All the trains in a series, at given times or at periods that are found.

The series is modelled as noise plus trains, and the trains are taken one at a time: whiten, test
the evidence, fit, subtract. The noise is measured again after each fit, as the pulses leave it.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from seatime._arrays import BoolArray, FloatArray
from seatime.quality._glitches import _whitening
from seatime.quality._glitches._evidence import LEAST_EVENTS, find_pulses
from seatime.quality._glitches._fit import common_part, improved, reduction
from seatime.quality._glitches._periods import candidate_periods, sharpest_place
from seatime.quality._glitches._train import VARIATIONS, Train

_MOST_TRAINS = 4
_ROUNDS = 3  # of measuring the noise and fitting the train
_SAME_PLACE = 20  # samples; a little more than a pulse may lie from its expected time
_LEAD = 0.35  # of a found pulse's window lies before its sharpest part


@dataclass(frozen=True)
class Found:
    """The trains, and the whitened energy of their stacks before and after their removal."""

    trains: tuple[Train, ...] = ()
    before: float = 0.0
    after: float = 0.0


def trains_at(
    samples: FloatArray, present: BoolArray, windows: Iterable[tuple[FloatArray, int]], reach: int
) -> Found:
    """For each (starts, length), the train within ``reach`` samples of them, if there is one."""
    series = _Series(samples, present)
    for starts, length in windows:
        if (white := series.downweighted()) is not None:
            series.try_train(white, starts, length, reach, logged=True)
    return series.found()


def periodic_trains(
    samples: FloatArray,
    present: BoolArray,
    shortest: float,
    longest_pulse: int,
    reach: int,
    known: Iterable[Train] = (),
) -> Found:
    """The trains whose period is from ``shortest`` to a quarter of the series.

    The ``known`` trains were taken from the samples already, and their remains are no new train.
    """
    series = _Series(samples, present, known)
    for _ in range(_MOST_TRAINS):
        if (white := series.downweighted()) is None:
            break
        for period in candidate_periods(white, series.usable, shortest):
            length = int(min(period, longest_pulse))
            if (place := sharpest_place(white, period)) is not None:
                first = (place - _LEAD * length) % period - period
                starts = np.arange(first + period * (first + length <= 0), len(samples), period)
                if series.try_train(white, starts, length, reach, logged=False):
                    break
        else:
            break
    return series.found()


class _Series:
    """A series, as one train after another is taken from it."""

    def __init__(
        self, samples: FloatArray, present: BoolArray, known: Iterable[Train] = ()
    ) -> None:
        self._known = list(known)
        self.usable = _whitening.settled(present)
        self._present = present
        self._residual = samples.astype(float)
        self._trains: list[Train] = []
        self._taps: FloatArray | None = None
        self._update_filter(short_frames=True)

    def downweighted(self) -> FloatArray | None:
        return None if self._taps is None else _whitening.downweighted(self._white(self._taps))

    def try_train(
        self, white: FloatArray, starts: FloatArray, length: int, reach: int, *, logged: bool
    ) -> bool:
        """Take away the train at these starts, if the evidence for it is good."""
        if not logged and self._is_known(starts + _LEAD * length):
            return False
        evidence = find_pulses(white, self.usable, starts, length, reach)
        if evidence is None:
            return False
        zeros = np.zeros((len(starts), VARIATIONS))
        expected = starts if logged else None
        self._trains.append(
            Train(np.zeros(length), evidence.starts, evidence.signs, zeros, expected)
        )
        for number in range(_ROUNDS):
            self._update_filter(short_frames=number == 0)
            self._improve(len(self._trains) - 1)
        last = self._trains[-1]
        if not last.template.any() or np.count_nonzero(last.sizes) < LEAST_EVENTS:
            self._residual += self._trains.pop().render(len(self._residual))
            return False
        if len(self._trains) > 1:  # where pulses overlap, each train was fitted amid the other
            for number in range(len(self._trains)):
                self._improve(number)
        return True

    def found(self) -> Found:
        if self._taps is None or not self._trains:
            return Found()
        white = self._white(self._taps)
        energies = [reduction(train, white, self.usable, self._taps) for train in self._trains]
        return Found(tuple(self._trains), *map(float, np.sum(energies, axis=0)))

    def _improve(self, number: int) -> None:
        if self._taps is None:
            return
        old = self._trains[number]
        new = improved(old, self._white(self._taps), self.usable, self._taps)
        self._residual += old.render(len(self._residual)) - new.render(len(self._residual))
        self._trains[number] = new

    def _update_filter(self, *, short_frames: bool) -> None:
        """Measure the noise. What the pulses share is left out, or it would hide from the fit."""
        left = self._bridged()
        noise = _whitening.noise_spectrum(left, self._present, short_frames=short_frames)
        if noise is None:
            return
        if self._trains:
            shared = sum(common_part(train, left, self._present) for train in self._trains)
            without = _whitening.noise_spectrum(
                left - shared, self._present, short_frames=short_frames
            )
            noise = noise if without is None else np.minimum(noise, 1.2 * without)
        self._taps = _whitening.whitening_filter(noise)

    def _is_known(self, places: FloatArray) -> bool:
        """Whether these places keep step with a train that was taken, and so are its remains."""
        for train in (*self._known, *self._trains):
            offsets = places[:, None] - (train.starts[train.sizes != 0] + train.centre)
            within = offsets[np.abs(offsets) < len(train.template) / 2]
            alike = np.abs(within[:, None] - within) < _SAME_PLACE
            most = alike.sum(axis=1).max(initial=0)
            if most > 0.7 * min(offsets.shape) and offsets.shape[1] > 0.7 * len(train.starts):
                return True
        return False

    def _bridged(self) -> FloatArray:
        return _whitening.bridged(self._residual, self._present)

    def _white(self, taps: FloatArray) -> FloatArray:
        return _whitening.whitened(self._bridged(), self._present, taps)
