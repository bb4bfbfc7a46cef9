"""``seatime selftest``."""

from seatime.cli._common._app import Result, app, command
from seatime.cli._common._deck import Port, verdict_result
from seatime.cli._common._text import progress_bar


@command(app, "selftest", "Deck")
def _selftest(port: Port) -> Result:
    """Check a board's wiring, pulses, jitter and sleep. Exits 1 on a failure."""
    from seatime.deck import selftest

    with progress_bar() as bar:
        verdict = selftest(port, progress=bar)
    return verdict_result(verdict, "passed", "PASSED" if verdict.ok else "FAILED")
