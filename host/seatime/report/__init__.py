"""Figures, and the HTML report. Nothing here is public but through the commands."""
