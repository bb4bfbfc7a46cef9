"""From a recording to a drift, with no picking by hand."""

from dataclasses import replace

import numpy as np
import pytest

from seatime._times import DAY_NS, SECOND_NS
from seatime.drift import TeleseismicSettings, teleseismic_drift
from seatime.errors import InputError
from seatime.recording import Recording
from tests.host.drift import deployments as sim


def estimate(folder, site, traces, events=None, **settings):
    recording = Recording.open(sim.write(folder, traces))
    chosen = TeleseismicSettings(**settings)
    return teleseismic_drift(recording, events or site.events, site.station, sim.SYNC_NS, chosen)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.filterwarnings("ignore:Sample spacing")
@pytest.mark.parametrize(("ppm", "wrong"), [(0.059, 0), (0.437, 0), (-1.2, 1 / 3)])
def test_real_p_waves_on_the_schedule_of_m2(reference, tmp_path, rng, ppm, wrong):
    site = sim.hydromomar(reference, "M2")
    stamps_ns = site.stamps_ns(ppm, site.spoilt(rng, wrong, scatter=0))
    fit = estimate(tmp_path, site, sim.real_traces(reference, stamps_ns, rng, "XX.M2..BDH")).fit
    assert fit.drift_ppm == pytest.approx(ppm, abs=0.03)
    assert fit.ci95_ppm[0] < ppm < fit.ci95_ppm[1]


@pytest.mark.parametrize(("rate", "code"), [(10, "BHZ"), (62.5, "HH3"), (250, "CDH"), (20, "X")])
def test_any_rate_and_sensor(tmp_path, rng, rate, code):
    site = sim.invented()[::3]
    traces = sim.synthetic_traces(site.stamps_ns(-3), rng, rate, half_s=80, id=f"XX.A..{code}")
    result = estimate(tmp_path, site, traces)
    assert (result.fit.used, result.fit.drift_ppm) == (8, pytest.approx(-3, abs=0.005))
    assert result.clock.name == "XX.A"
    assert result.clock.span_ns[1] >= traces[-1].stats.endtime.ns


def test_stronger_depth_phases_and_stray_transients_do_not_mislead(tmp_path, rng):
    site = sim.invented()
    traces = sim.synthetic_traces(site.stamps_ns(0.8), rng, amplitudes=8)
    for trace, stamp_ns, echo_s in zip(traces, site.stamps_ns(0.8), site.echoes_s, strict=True):
        for lag_s in (echo_s, *rng.uniform(-120, 120, 2)):
            after_s = np.maximum(
                trace.times() - (stamp_ns - trace.stats.starttime.ns) / 1e9 - lag_s, 0
            )
            trace.data += (3000 * np.sin(8 * after_s) * np.exp(-after_s / 2)).astype(np.int32)
    fit = estimate(tmp_path, site, traces).fit
    assert (fit.drift_ppm, fit.offset_s) == (
        pytest.approx(0.8, abs=0.01),
        pytest.approx(0, abs=0.5),
    )


def test_the_hydrophone_serves_when_the_vertical_is_dead(tmp_path, rng):
    site = sim.invented()[::3]
    traces = sim.synthetic_traces(site.stamps_ns(0.5), rng, id="XX.A..BDH")
    traces += sim.synthetic_traces(site.stamps_ns(0.5), rng, amplitudes=0)
    traces += sim.synthetic_traces(site.stamps_ns(0.9), rng, amplitudes=99, id="XX.A..BH1")
    assert estimate(tmp_path, site, traces).fit.drift_ppm == pytest.approx(0.5, abs=0.005)
    assert estimate(tmp_path, site, [], channel="BHZ").fit is None
    with pytest.raises(InputError, match=r"no channel HHZ.*XX.A..BDH"):
        estimate(tmp_path, site, [], channel="HHZ")


def test_pure_noise_gives_no_drift_even_where_zeros_end_on_schedule(tmp_path, rng):
    site = sim.invented()
    traces = sim.synthetic_traces(site.stamps_ns(0), rng, amplitudes=0)
    for trace, stamp_ns in zip(traces, site.stamps_ns(0), strict=True):
        trace.data[: round((stamp_ns - trace.stats.starttime.ns) / 1e9 * 20)] = 0
    result = estimate(tmp_path, site, traces)
    assert (result.fit, result.clock, result.rejected) == (None, None, {"no_onset": 24})


def test_transients_at_random_give_no_drift(tmp_path, rng):
    site = sim.invented()
    traces = sim.synthetic_traces(site.stamps_ns(0, rng.uniform(-60, 60, 24)), rng)
    result = estimate(tmp_path, site, traces)
    assert (result.fit, result.clock) == (None, None)
    assert {seen.status for seen in result.observations} == {"unconfirmed"}


def test_every_event_is_used_or_counted(tmp_path, rng):
    site = sim.invented()
    traces = sim.synthetic_traces(site.stamps_ns(0.5), rng, amplitudes=20 * (np.arange(24) != 9))
    del traces[5]
    one = site.events[12]
    others = [
        replace(one, time_ns=sim.SYNC_NS - DAY_NS),
        replace(one, time_ns=sim.SYNC_NS + 900 * DAY_NS),
        replace(one, time_ns=one.time_ns + DAY_NS, magnitude=4.5),
        replace(one, time_ns=one.time_ns + DAY_NS, latitude=38, longitude=-30),
        replace(one, time_ns=one.time_ns + 3 * SECOND_NS, magnitude=6.1),
    ]
    result = estimate(tmp_path, site, traces, [*site.events, *others])
    once = dict.fromkeys(["too_small", "too_near", "overlapping", "gap", "no_onset"], 1)
    assert (result.fit.used, result.rejected) == (22, once | {"outside_recording": 2})


def test_only_minutes_around_each_arrival_are_read(tmp_path, rng, monkeypatch):
    site, spans_s, read = sim.invented()[::3], [], Recording.window

    def spy(recording, channel, start_ns, end_ns):
        spans_s.append((end_ns - start_ns) / SECOND_NS)
        return read(recording, channel, start_ns, end_ns)

    monkeypatch.setattr(Recording, "window", spy)
    traces = sim.synthetic_traces(site.stamps_ns(0.5), rng, 10, half_s=3600)
    assert estimate(tmp_path, site, traces).fit.used == len(spans_s) == 8
    assert max(spans_s) < 800


def test_slow_data_give_a_reason(tmp_path, rng):
    site = sim.invented()[::3]
    result = estimate(tmp_path, site, sim.synthetic_traces(site.stamps_ns(0), rng, 1))
    assert "sampled too slowly" in result.reason
