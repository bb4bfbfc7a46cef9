"""The one reader and the one writer of every table in seatime."""

from seatime._tables._columns import Column, MissingColumnsError, Row
from seatime._tables._decode import decode
from seatime._tables._options import TableOptions, table_options
from seatime._tables._read import read_table
from seatime._tables._write import write_table

__all__ = [
    "Column",
    "MissingColumnsError",
    "Row",
    "TableOptions",
    "decode",
    "read_table",
    "table_options",
    "write_table",
]
