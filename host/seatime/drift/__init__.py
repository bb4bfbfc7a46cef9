"""Recovering a clock whose skew was lost."""
