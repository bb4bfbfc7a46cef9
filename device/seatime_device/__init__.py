"""The seatime firmware. `companion.Companion` is what a logger polls; `main.run` stands alone."""
