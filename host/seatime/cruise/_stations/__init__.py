"""The steps that describe the stations for a data centre."""
