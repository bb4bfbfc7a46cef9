"""The one pass over the samples, which gives the hourly spectra and the slow copies together."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from seatime._files import file_name
from seatime.quality._spectra._hours import Part, part_tasks
from seatime.recording import Recording, SlowCopies, SlowCopy, as_stamped, thinning_factor
from seatime.tasks import Runner, Task

CLEANING_HZ = 1.0  # the rate at which glitches, tilt and compliance are modelled


def with_slow_copies(
    recording: Recording,
    rates_hz: Mapping[str, Iterable[float]],
    runner: Runner,
    *,
    spectra: Iterable[str] = (),
    name: str = "raw",
) -> Recording:
    """The recording, with kept copies from which some channels are resampled to ``rates_hz``.

    The same pass takes the hourly spectra of the channels in ``spectra``, where `ppsd` and
    `availability` then find them. Copies lie in the runner's folder, under ``name``. If it keeps
    nothing, there are none. A channel that has copies already is left as it is.
    """
    if runner.keep is None:
        return recording
    tasks: list[Task[Part]] = []
    plans, with_spectra = {}, set(spectra)
    for channel, rates in rates_hz.items():
        own = None if channel in recording._slow else as_stamped(recording, channel)
        if own is None:
            continue
        factors = {thinning_factor(own.channel(channel).rate_hz, rate_hz) for rate_hz in rates}
        if wanted := tuple(sorted(filter(None, factors))):
            folder = runner.keep.absolute() / "slow" / name / file_name(channel)
            plans[channel] = SlowCopies(folder, wanted, channel in with_spectra)
            tasks += part_tasks(own, channel, own.channel(channel).start_ns, plans[channel])
    copies: dict[str, list[SlowCopy]] = defaultdict(list)
    failures = len(runner.failed)
    for task, part in runner.run("Reading", tasks):
        copies[task.args[1]] += part.copies
    del runner.failed[failures:]  # the step that needs those data will fail, under its own name
    made = {one: replace(plan, copies=tuple(copies[one])) for one, plan in plans.items()}
    return replace(recording, _slow=recording._slow | made)
