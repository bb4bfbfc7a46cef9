"""Instrument responses: building, checking and drawing them."""
