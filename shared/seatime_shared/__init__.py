"""What the firmware and the host must agree on. Runs on MicroPython and on CPython."""

VERSION = "0.2.0"
