"""From given picks to a drift and a clock."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from seatime._times import DAY_NS, SECOND_NS
from seatime.clock import Clock, Knot, clock_options
from seatime.drift import TeleseismicSettings, teleseismic_drift
from seatime.errors import InputError, SeatimeWarning
from tests.host.drift.deployments import LEAP_NS, SYNC_NS, hydromomar, invented, paper_rows

END_NS = SYNC_NS + 730 * DAY_NS
LENGTH_S = 730 * 86400


def estimate(site, picks, sync=SYNC_NS, end_ns=None, **settings):
    chosen = TeleseismicSettings(**settings)
    return teleseismic_drift(
        None, site.events, site.station, sync, chosen, picks=picks, end_ns=end_ns
    )


def scatter(site, scale, seed=0):
    return np.random.default_rng(seed).normal(size=len(site.events)) * site.sigmas_s * scale


@pytest.mark.parametrize(
    ("code", "keep_oceanic", "used", "ppm", "offset_s", "chi2", "interval", "subsets"),
    [  # Tables 4 and 5
        ("M2", True, 21, 0.083, 0.57, 0.41, (0.048, 0.118), None),
        ("M2", False, 15, 0.059, 0.33, 0.31, (0.021, 0.096), [(12, 455), (9, 5005)]),
        ("M7", True, 16, 0.467, 0.52, 1.49, (0.382, 0.551), None),
        ("M7", False, 13, 0.434, -0.93, 0.54, (0.368, 0.501), [(10, 286), (8, 1287)]),
    ],
)
def test_the_four_fits_of_the_paper(
    reference, code, keep_oceanic, used, ppm, offset_s, chi2, interval, subsets
):
    """The paper prints no picks, so these are made to have its line and its χ²ν."""
    site = hydromomar(reference, code)
    qc_s = np.array([float(row["qc_s"]) for row in paper_rows(reference, code)])
    kept = (qc_s < site.sigmas_s) & [keep_oceanic or not event.oceanic for event in site.events]
    days = (site.stamps_ns(0)[kept] - SYNC_NS) / DAY_NS
    errors_s, sigmas_s = scatter(site, 1), site.sigmas_s[kept]
    errors_s[kept] -= np.polyval(np.polyfit(days, errors_s[kept], 1, w=1 / sigmas_s), days)
    errors_s *= math.sqrt(chi2 * (used - 2) / np.sum((errors_s[kept] / sigmas_s) ** 2))
    picks = site.picks(ppm, errors_s - offset_s)
    picks = [replace(pick, qc_s=qc) for pick, qc in zip(picks, qc_s, strict=True)]
    result = estimate(site, picks, keep_oceanic=keep_oceanic, sound_speed_m_s=1508)
    fit = result.fit
    assert (fit.used, result.rejected["quality"]) == (used, 2)
    assert fit.drift_ppm == pytest.approx(ppm, abs=0.002)
    assert (fit.offset_s, fit.chi2_reduced) == pytest.approx((offset_s, chi2), abs=0.06)
    assert np.ptp(fit.ci95_ppm) == pytest.approx(np.ptp(interval), rel=0.05)
    if subsets:
        assert [(subset.size, subset.count) for subset in result.subsets] == subsets
        assert result.subsets[0].sigma_ppm < result.subsets[1].sigma_ppm
        assert result.subsets[1].mean_ppm == pytest.approx(ppm, abs=0.01)


def test_the_interval_holds_the_truth_95_times_in_100():
    site, rng = invented(), np.random.default_rng(1)
    held = 0
    for ppm in rng.uniform(-1.5, 1.5, 200):
        errors_s = site.spoilt(rng, rng.choice([0, 0.15, 1 / 3])) + rng.normal()
        fit = estimate(site, site.picks(ppm, errors_s)).fit
        held += bool(fit and fit.ci95_ppm[0] < ppm < fit.ci95_ppm[1])
    assert 0.92 <= held / 200 <= 0.98


@pytest.mark.parametrize("ppm", [0.0, -0.9, 25.0])
def test_a_third_of_wrong_picks_are_told_apart(ppm):
    site = invented()
    errors_s = scatter(site, 0.2)
    errors_s[[13, 16, 19, 22]] += site.echoes_s[[13, 16, 19, 22]]
    errors_s[[0, 5, 7, 11]] = -25, 55, -9, -3600
    result = estimate(site, site.picks(ppm, errors_s))
    assert result.rejected == {"outlier": 4, "later_phase": 4}
    assert result.fit.drift_ppm == pytest.approx(ppm, abs=0.015)


def test_picks_of_noise_give_no_drift():
    site, rng = invented(), np.random.default_rng(2)
    for half_s in (30, 60, 300):
        result = estimate(site, site.picks(0, rng.uniform(-half_s, half_s, 24)))
        assert (result.fit, result.clock) == (None, None)
        assert "from noise" in result.reason


@pytest.mark.parametrize(
    ("days", "rows", "reason"),
    [
        (730, [], "too few arrivals: 0"),
        (730, [0, 8, 16, 23], "too few arrivals: 4"),
        (730, slice(18, 24), "bunched in time: 5 of the 6"),
        (730, [0, 19, 20, 21, 22, 23], "bunched in time: 5 of the 6"),
        (5, slice(None), "bunched in time.*leave the drift open"),
    ],
)
def test_few_or_bunched_arrivals_give_a_reason(days, rows, reason):
    site = invented(days=days)[rows]
    result = estimate(site, site.picks(0.3))
    assert (result.fit, result.clock) == (None, None)
    assert re.search(reason, result.reason)


def test_the_clock_starts_at_the_sync_and_leaves_the_offset_out():
    site = invented()
    result = estimate(site, site.picks(0.5, scatter(site, 0.1) + 1.5), end_ns=END_NS)
    clock = result.clock
    assert result.fit.offset_s == pytest.approx(-1.5, abs=0.2)
    assert (clock.source, clock.span_ns, clock.leap_seconds) == (
        "teleseismic",
        (SYNC_NS, END_NS),
        1,
    )
    assert clock.drift_ppm == pytest.approx(result.fit.drift_ppm)
    assert clock.skew_s([SYNC_NS, END_NS]) == pytest.approx([0, 0.5e-6 * LENGTH_S + 1], abs=0.4)
    half_s = np.ptp(result.fit.ci95_ppm) / 2e6 * LENGTH_S
    assert clock.sigma_s([SYNC_NS, END_NS]) == pytest.approx([0, half_s / 1.96])


def test_a_known_skew_at_the_sync_is_no_offset():
    site = invented()
    lost = Clock.from_readings("XX.A", [(SYNC_NS, 18.0, 1e-4)])
    result = estimate(site, site.picks(0.5, 18), lost)
    assert result.fit.offset_s == pytest.approx(0, abs=0.02)
    assert (result.clock.name, result.clock.knots[0]) == ("XX.A", lost.knots[0])


def test_stamps_that_have_the_leap_second_do_not_get_it_again():
    site = invented()
    picks = site.picks(0.5, -1.0 * (site.stamps_ns(0) > LEAP_NS))
    with clock_options(leaps_in_data=True):
        result = estimate(site, picks)
    assert result.fit.drift_ppm == pytest.approx(0.5, abs=0.001)
    assert (result.clock.leaps, result.clock.leap_seconds) == ((), 1)


@pytest.mark.parametrize(
    ("first", "step_s", "reason"),
    [
        (0, 18, "all come 1[78].. s late"),
        (12, 6, "jump by"),
        (12, -40, "jump by"),
        (19, 20, "jump by"),
    ],
)
def test_a_clock_that_stepped_is_not_given_out(first, step_s, reason):
    site = invented()
    result = estimate(site, site.picks(0.5, scatter(site, 0.3) + step_s * (np.arange(24) >= first)))
    assert result.clock is None
    assert re.search(f"{reason}|from noise|two different", result.reason)
    assert result.fit is None or re.search(reason, result.reason)


def with_fraction(ppm):
    skew_s = ppm * 1e-6 * LENGTH_S
    fraction = Knot(END_NS, skew_s - round(skew_s), 1e-5)
    return replace(Clock.from_readings("A", [(SYNC_NS, 0, 1e-5)]), fractions=(fraction,)), skew_s


def test_sharp_arrivals_settle_the_whole_seconds_of_a_check():
    site, (known, skew_s) = invented(), with_fraction(-0.437)
    result = estimate(site, site.picks(-0.437, scatter(site, 0.05)), known)
    assert result.whole_seconds[0].skew_s == pytest.approx(skew_s, abs=1e-9)
    assert result.clock.knots[-1] == Knot(END_NS - 28 * SECOND_NS, pytest.approx(skew_s), 1e-5)
    assert result.clock.fractions == ()


def test_ordinary_arrivals_say_that_they_cannot():
    site, (known, skew_s) = invented(), with_fraction(-0.437)
    with pytest.warns(SeatimeWarning, match="cannot settle the whole seconds"):
        result = estimate(site, site.picks(-0.437, scatter(site, 1)), known)
    (check,) = result.whole_seconds
    assert check.skew_s is None
    assert check.predicted_s == pytest.approx(skew_s, abs=3 * check.sigma_s)
    assert result.clock.fractions == known.fractions


@pytest.mark.parametrize(("sign", "agrees"), [(1, True), (-1, False)])
def test_a_measured_clock_is_cross_checked(sign, agrees):
    site = invented()
    readings = [(SYNC_NS, 0, math.nan), (END_NS, sign * 0.1e-6 * LENGTH_S + 1, math.nan)]
    result = estimate(site, site.picks(0.1, scatter(site, 1)), Clock.from_readings("A", readings))
    assert result.check.agrees is agrees
    assert result.check.left.drift_ppm == pytest.approx(result.fit.drift_ppm - sign * 0.1, abs=1e-5)


def test_picks_that_cannot_be_used_are_counted():
    site = invented()
    picks = site.picks(0.5)
    picks[3] = replace(picks[3], use=False)
    picks[4] = replace(picks[4], qc_s=5)
    picks[5] = replace(picks[5], event_ns=picks[5].event_ns + 60 * SECOND_NS)
    picks[6] = replace(picks[6], event_ns=picks[6].event_ns - SECOND_NS // 2)
    result = estimate(site, picks, end_ns=picks[-2].time_ns)
    reasons = "switched_off", "quality", "not_in_catalog", "outside_recording"
    assert (result.fit.used, result.rejected) == (20, dict.fromkeys(reasons, 1))


def test_a_sync_after_the_data_is_refused():
    with pytest.raises(InputError, match="before the sync"):
        estimate(invented(), invented().picks(0), END_NS + DAY_NS)
