"""The one reader and the one writer of every table in seatime."""

from seatime._tables._read import Column, MissingColumnsError, Row, read_table
from seatime._tables._write import write_table

__all__ = ["Column", "MissingColumnsError", "Row", "read_table", "write_table"]
