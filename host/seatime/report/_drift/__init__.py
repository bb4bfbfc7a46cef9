"""Figures of clocks, and of the evidence for them."""
