"""The output folder: its record, what is superseded in it, and its check before delivery."""
