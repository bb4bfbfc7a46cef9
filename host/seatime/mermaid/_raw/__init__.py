"""From a float's raw files to timed and placed records."""
