"""The board's process: ``run.py STATE [ADDRESS]``. Started as a script, by either interpreter."""

import sys

if __name__ == "__main__":
    # Import the models as `seatime_sim.board`, without running the package's host-only __init__.
    here = sys.argv[0].replace("\\", "/").rsplit("/", 2)[0]

    class _Package:
        __path__ = here if sys.implementation.name == "micropython" else [here]
        __spec__ = None

    sys.path.pop(0)
    sys.modules["seatime_sim"] = _Package()  # type: ignore[assignment]

    from seatime_sim.board.controller import Controller

    if sys.implementation.name != "micropython":
        sys.dont_write_bytecode = True  # the models are cached, but nothing on the board's flash
    Controller(sys.argv[1]).run()
