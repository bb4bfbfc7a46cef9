"""MERMAID floats."""
