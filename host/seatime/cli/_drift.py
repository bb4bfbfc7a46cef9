"""Commands that recover lost skews."""
