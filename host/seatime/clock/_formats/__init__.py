"""The files that state clocks, one module a form."""
