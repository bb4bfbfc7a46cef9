"""Figures of MERMAID floats."""
