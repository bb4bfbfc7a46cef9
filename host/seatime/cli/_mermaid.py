"""Commands for MERMAID floats."""
