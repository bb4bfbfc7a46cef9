"""``seatime clear``."""

from seatime.cli._common._app import Result, app, command
from seatime.cli._common._deck import Deck, Port
from seatime.cli._common._text import progress_bar


@command(app, "clear", "Deck")
def _clear(port: Port, deck: Deck) -> Result:
    """Pull the log, then free its health and event records' room for the next deployment."""
    from seatime.deck import clear

    with progress_bar() as bar:
        pulled = clear(port, deck, progress=bar)
    text = f"{pulled.records} records, verified, in {pulled.file}."
    return Result(vars(pulled), f"{text} The instrument now keeps only its syncs and skews.")
