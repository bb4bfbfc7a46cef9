import numpy as np
import pytest

from seatime._times import DAY_NS, parse_time
from seatime.clock import Clock, Knot
from seatime.clock._leaps import BUILT_IN
from seatime.drift import combine_clocks
from seatime.errors import InputError, SeatimeWarning

SYNC = parse_time("2014-08-22")  # the leap second of June 2015 is on day 313
END = SYNC + 370 * DAY_NS
LEAPS = BUILT_IN.between(SYNC, END)
LOST = Clock.from_readings("A", [(SYNC, 0.0, 0.001)])


def sheet(skew_s, sigma_s=np.nan):
    return Clock.from_readings("A", [(SYNC, 0.0, np.nan), (END, skew_s, sigma_s)])


def noise(total_s, offset_s=0.0, jump_s=0.0, sigma_s=0.02):
    """A line that gains ``total_s`` in 370 days, known best in its middle."""
    knots = []
    for day in np.linspace(10, 360, 15):
        skew_s = offset_s + total_s * day / 370 + jump_s * (day > 100)
        sigma = sigma_s * np.hypot(1, (day - 185) / 185)
        knots.append(Knot(SYNC + round(day * DAY_NS), skew_s, sigma))
    return Clock(station="A", source="noise", knots=tuple(knots), leaps=LEAPS)


def arrivals(total_s, sigma_s):
    knots = Knot(SYNC, 0.0, 0.0), Knot(END, total_s, sigma_s)
    return Clock(station="A", source="teleseismic", knots=knots, leaps=LEAPS)


def test_a_cross_check_that_agrees_changes_nothing():
    gps = sheet(5.446)
    result = combine_clocks([noise(4.48), gps, arrivals(4.9, 0.6)])
    assert result.clock is gps and result.disagreements == ()


@pytest.mark.parametrize(
    ("written_s", "cause"),
    [
        (-5.446, "wrong sign"),
        (-4.446, "wrong sign"),
        (4.446, "leap second"),
        (6.446, "leap second"),
        (8.3, "unknown"),
    ],
)
def test_a_mistake_in_a_sheet_is_named(written_s, cause):
    with pytest.warns(SeatimeWarning, match="disagree"):
        result = combine_clocks([sheet(written_s), noise(4.446)])
    assert [found.cause for found in result.disagreements] == [cause]
    assert result.clock.source == "gps"


def test_a_clock_that_lacks_the_leap_second_is_named():
    steady = Clock(station="A", knots=(Knot(SYNC, 0.0), Knot(END, 4.446)))
    (found,) = combine_clocks([steady, noise(4.446)]).disagreements
    assert found.cause == "leap second" and "2015-07-01" in found.message


def test_a_jump_between_two_good_checks_is_named():
    (found,) = combine_clocks([sheet(1 + 2 + 0.7), noise(2, jump_s=0.7)]).disagreements
    assert found.cause == "not steady"


def test_two_estimates_are_weighted_by_their_variances():
    one, other = arrivals(4.0, 0.3), Clock(**vars(arrivals(4.5, 0.4)) | {"source": "noise"})
    clock = combine_clocks([LOST, one, other]).clock
    assert (clock.source, clock.leap_seconds) == ("combined", 1)
    assert clock.drift_s(END) == pytest.approx((4.0 / 0.09 + 4.5 / 0.16) / (1 / 0.09 + 1 / 0.16))
    assert clock.sigma_s(END) == pytest.approx(0.24)


def test_a_vague_check_on_deck_gives_way_to_the_noise():
    clock = combine_clocks([sheet(5.0, 0.5), noise(4.446)]).clock
    assert clock.source == "combined" and clock.drift_s(END) == pytest.approx(4.446, abs=0.01)


def test_the_sync_of_a_lost_clock_sharpens_the_noises():
    clock = combine_clocks([LOST, noise(4.446, offset_s=0.03)]).clock
    assert clock.source == "noise" and clock.span_ns[0] == SYNC
    assert clock.drift_s(SYNC) == pytest.approx(0, abs=0.001)
    # Half of the offset's variance goes: it and the slope are alike, and the sync fixes their sum.
    assert clock.sigma_s(SYNC + 185 * DAY_NS) == pytest.approx(0.02 / 2**0.5, rel=0.02)


def test_noise_settles_the_whole_seconds_of_a_check():
    lost = Clock(**vars(LOST) | {"fractions": (Knot(END, 0.446, 0.001),)})
    clock = combine_clocks([lost, noise(4.49)]).clock
    assert clock.drift_s(END) == pytest.approx(4.446, abs=0.001)


def test_a_skew_in_the_wrong_unit_is_named():
    thousandth = Clock(station="A", knots=(Knot(SYNC, 0.0), Knot(END, 0.004446)), leaps=LEAPS)
    assert combine_clocks([thousandth, noise(4.446)]).disagreements[0].cause == "wrong unit"


def test_estimates_that_disagree_are_not_averaged():
    precise = noise(4.446, offset_s=1.0)
    result = combine_clocks([LOST, precise, arrivals(-3, 0.5)])
    assert result.clock is precise
    assert [found.cause for found in result.disagreements] == ["unknown", "whole second"]


def test_a_lost_clock_alone_stays_lost_and_stations_are_not_mixed():
    assert combine_clocks([LOST]).clock is LOST
    with pytest.raises(InputError, match="one station"):
        combine_clocks([LOST, Clock(station="B", source="none")])
