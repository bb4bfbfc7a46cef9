"""The line through a sync's dozen stamps, with the simulator's interrupt latencies."""

import random

import pytest

from seatime_device import linefit


@pytest.mark.parametrize(
    "late_us",
    [
        (20, 21, 19, 22, 18, 20, 21, 19, 20, 50, 70, 90),
        (90, 70, 50, 20, 19, 21, 20, 18, 22, 19, 21, 20),
    ],
)
def test_three_late_stamps_at_one_end_do_not_tilt_the_line(late_us):
    stamps = [(x, x * 1_000_030 + late) for x, late in zip(range(-22, 1, 2), late_us, strict=True)]
    line = linefit.fit(stamps, 11, 12)
    assert (line.used, line.value) == (9, pytest.approx(20_000, abs=2000))


def test_a_clean_signal_is_hardly_ever_refused_and_never_far_off():
    dice, lines = random.Random(1), []
    for _ in range(5000):
        late_us = [dice.randint(15, 100 if dice.random() < 0.05 else 25) for _ in range(12)]
        lines.append(
            linefit.fit([(-2 * n, late_us[n] - n * 2_000_020) for n in range(12)][::-1], 11, 12)
        )
    errors_ns = [abs(line.value - 20_000) for line in lines if not isinstance(line, str)]
    assert len(errors_ns) >= 4999
    assert max(errors_ns) < 10_000
