"""``seatime unlock``."""

from seatime.cli._common._app import Result, app, command
from seatime.cli._common._deck import Port


@command(app, "unlock", "Deck")
def _unlock(port: Port) -> Result:
    """Let mpremote stop the firmware, which is otherwise deaf to Ctrl-C."""
    from seatime.deck import unlock

    unlock(port)
    return Result({}, "Ctrl-C works for the next 10 s. Afterwards, reset the board.")
