"""``python -m seatime`` is the ``seatime`` command."""

from seatime.cli import main

if __name__ == "__main__":
    main()
