"""Signal processing that several methods share. Nothing here is public."""
