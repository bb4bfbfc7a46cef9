"""Whether the clock's time can be believed: has it run unbroken since its sync?

The clock's own flag tells that it stopped, and its mark that it is the clock that was synced. The
controller's crystal is the witness that it has not jumped, for as long as the controller runs.
The crystal's ticks fall behind at every wake, so the more the controller wakes, the more often
they are held against an edge of the clock.
"""

from seatime_device import ticks
from seatime_device.clock import ClockAdapter
from seatime_device.journal import Journal
from seatime_device.ticks import HOUR_MS
from seatime_shared import record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from seatime_device.clock import Edge

RUNNING = "running"
COUNT_LOST = "count_lost"

_EDGE_WAIT_MS = 5500
_EDGE_POLL_MS = 250
_COUNT_POLL_MS = 5000  # well before the ring of stamps is full
_STAMP_SLACK_MS = 50
_MOST_LOST_US = 100_000  # an edge is asked for before the ticks can have lost more
_DOUBTS = 3  # edges in a row that contradict the crystal; one or two may be noise, or late
_OLDEST_ANCHOR_MS = 72 * HOUR_MS  # ticks_ms can be compared for 149 hours


class Timekeeper:
    """Reads the clock, and logs the moment when it stops deserving belief."""

    def __init__(self, clock: ClockAdapter, journal: Journal, wander_ppm: int | None) -> None:
        self.edges: list[Edge] = []  # all that came since the poll before
        self.sound_edge: tuple[int, int, int] | None = None  # the last of those to be relied on
        self.reading: int | None = None  # the last, believed or not
        self._clock = clock
        self._journal = journal
        self._wander_ppm = wander_ppm
        self._anchor: tuple[int, int, int] | None = None  # a sound edge: ticks_ms, second, wakes
        self._previous: tuple[int, int, int] | None = None
        self._looked = ticks.now_ms(), ticks.wakes  # when an edge last came, or was asked for
        self._doubts = 0
        self._asked_ms: int | None = None
        self._silent = False

    @property
    def state(self) -> str:
        """As of the last `now_s`: RUNNING, or the reason why there is no instrument time."""
        journal = self._journal
        if journal.lost:
            return COUNT_LOST if journal.sync else "clock_lost"
        if self._silent:
            return "clock_silent"
        if journal.sync:
            return RUNNING
        return "sync_unfinished" if journal.station else "never_synced"

    @property
    def answers(self) -> bool:
        """Whether the clock could be read at the last `now_s`."""
        return not self._silent

    @property
    def waiting(self) -> bool:
        """Whether an edge that was asked for is still to come."""
        return self._asked_ms is not None

    def ask_for_edge(self) -> None:
        """Have the next edge stamped, and held against the crystal."""
        self._looked = ticks.now_ms(), ticks.wakes
        if self._asked_ms is None and self._journal.sync:
            self._asked_ms = ticks.now_ms()

    def forget(self) -> None:
        """The clock is being set."""
        self._anchor = self._previous = None

    def now_s(self) -> int | None:
        """Instrument time, or None unless the clock has run unbroken since a sync."""
        try:
            # A second reading, so that one garbled on the bus does not cost a deployment.
            if cause := self._read() and self._read():
                self._lose(cause)
            self._silent = False
        except Exception as error:  # noqa: BLE001 - a bad adapter must not bar the pull
            self._journal.fault("clock", error)
            self._silent, self.reading = True, None
        return self.reading if self.state == RUNNING else None

    def poll(self) -> None:
        """Take the clock's new edges."""
        self.sound_edge = None
        self.edges = []
        try:
            self.edges = self._clock.take_edges()
        except Exception as error:  # noqa: BLE001 - a bad adapter must not bar the pull
            self._journal.fault("clock", error)
        for stamp, stamp_ms, second in self.edges:
            if second is not None and self._is_sound(stamp, stamp_ms, second):
                self.sound_edge = stamp, stamp_ms, second
                self._asked_ms, self._looked = None, (stamp_ms, ticks.wakes)
        if ticks.lost_us(self._looked[1], abs(ticks.since_ms(self._looked[0]))) >= _MOST_LOST_US:
            self.ask_for_edge()
        if self._asked_ms is not None and ticks.since_ms(self._asked_ms) > _EDGE_WAIT_MS:
            self._asked_ms = None
        if self._anchor and not 0 <= ticks.since_ms(self._anchor[0]) < _OLDEST_ANCHOR_MS:
            self._anchor = None
        if self._clock.counted:
            self.now_s()

    def wait_ms(self) -> int:
        """How long until `poll` is next due."""
        if self._asked_ms is None:
            loss_us_per_s = ticks.lost_us(ticks.wakes, 1000)  # in a logger's own sleeps
            wait_ms = 1000 * _MOST_LOST_US // loss_us_per_s if loss_us_per_s else HOUR_MS
            return min(wait_ms, _COUNT_POLL_MS if self._clock.counted else HOUR_MS)
        if self._anchor is None:
            return _EDGE_POLL_MS
        return min(800, 1020 - self._expected_ms(ticks.now_ms()) % 1000)

    def _read(self) -> str | None:
        """Read the clock. Returns what is wrong with the reading, if there is a sync to lose."""
        journal, clock = self._journal, self._clock
        self.reading = seconds = clock.read()
        if journal.sync is None:
            return None
        if seconds is None:
            return "jumped" if clock.counted else "stopped"
        if journal.lost:
            return None
        if clock.read_mark() not in (None, journal.synced["utc_s"]):
            return COUNT_LOST if clock.counted else "reset"
        if seconds < journal.last_good_s - 1 or not self._agrees(ticks.now_ms(), seconds, 1000):
            return "jumped"
        return None

    def _is_sound(self, stamp: int, stamp_ms: int, second: int) -> bool:
        if self.masked_ms(stamp):
            return False
        journal = self._journal
        previous, self._previous = self._previous, (stamp_ms, second, ticks.wakes)
        if self._anchor and journal.sync and not journal.lost:
            if not self._agrees(stamp_ms, second, 0):
                self._doubts += 1
                if self._doubts >= _DOUBTS:
                    self._lose(self._read() or "jumped")
                return False
        else:  # with nothing to hold it against, an edge needs another that is in step with it
            steps = second - previous[1] if previous else 0
            if not previous or not 0 < steps < 4:
                return False
            short_ms = 1000 * steps - ticks.diff(stamp_ms, previous[0])
            if not -4 <= short_ms <= 4 + ticks.lost_us(previous[2], 1000 * steps) // 1000:
                return False
        self._anchor, self._doubts = self._previous, 0
        return True

    def masked_ms(self, stamp: int) -> int:
        """How late a stamp may be, if it was taken as a flash write let interrupts through."""
        started, ended = self._journal.last_write
        since = ticks.diff(stamp, started)
        return since // 1000 + 1 if 0 <= since <= ticks.diff(ended, started) + 200 else 0

    def _expected_ms(self, at_ms: int) -> int:
        """What the clock should read, by the crystal and the two rates measured at the sync."""
        anchor_ms, second, _ = self._anchor or (at_ms, 0, 0)
        synced = self._journal.synced
        elapsed = ticks.diff(at_ms, anchor_ms)
        gain_ppb: int = synced.get("rate_ppb", 0) - synced.get("crystal_ppb", 0)
        return second * 1000 + elapsed + elapsed * gain_ppb // 1_000_000_000

    def _agrees(self, at_ms: int, second: int, within_ms: int) -> bool:
        """Whether the clock can be at most ``within_ms`` into ``second`` at this tick."""
        if self._anchor is None or self._wander_ppm is None:
            return True
        elapsed = ticks.diff(at_ms, self._anchor[0])
        wander_ms = elapsed * self._wander_ppm // 1_000_000
        lost_ms = ticks.lost_us(self._anchor[2], elapsed) // 1000
        # Never less than for an hour: the anchor itself may have been stamped that late.
        least_ms = HOUR_MS // 1000 * self._wander_ppm // 1000
        ahead_ms = _STAMP_SLACK_MS + max(least_ms, wander_ms)
        behind_ms = _STAMP_SLACK_MS + max(least_ms, wander_ms + lost_ms)
        return -behind_ms <= self._expected_ms(at_ms) - second * 1000 <= within_ms + ahead_ms

    def _lose(self, cause: str) -> None:
        journal = self._journal
        last_good_s = journal.last_good_s
        if self._anchor and not journal.lost:
            # Readings after the last sound edge were too coarse to show a small jump; but a clock
            # that was reset to the right time has had sound edges since.
            last_good_s = self._anchor[1] if cause != "reset" else min(last_good_s, self._anchor[1])
        values = {"last_good_s": last_good_s, "sync_utc_s": journal.synced["utc_s"], "cause": cause}
        self._anchor = self._asked_ms = None
        try:
            journal.append(
                record.COUNT_LOST if cause == COUNT_LOST else record.CLOCK_LOST, None, values
            )
        finally:
            self._clock.write_mark(0)  # so that the loss is known even if the flash is lost too
