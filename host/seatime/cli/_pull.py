"""``seatime pull``."""

from seatime.cli._common._app import Result, app, command
from seatime.cli._common._deck import Deck, Port
from seatime.cli._common._text import progress_bar


@command(app, "pull", "Deck")
def _pull(port: Port, deck: Deck) -> Result:
    """Copy the instrument's log to the deck folder. Nothing is erased."""
    from seatime.deck import pull

    with progress_bar() as bar:
        pulled = pull(port, deck, progress=bar)
    return Result(vars(pulled), f"{pulled.records} records, verified, in {pulled.file}.")
