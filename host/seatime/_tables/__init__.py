"""The one reader and the one writer of every table in seatime."""

from seatime._tables._account import tables_read, unmatched
from seatime._tables._columns import Column, MissingColumnsError, Row
from seatime._tables._decode import decode
from seatime._tables._options import TableOptions, table_options
from seatime._tables._options import current_options as current_table_options
from seatime._tables._read import read_table
from seatime._tables._write import write_table

__all__ = [
    "Column",
    "MissingColumnsError",
    "Row",
    "TableOptions",
    "current_table_options",
    "decode",
    "read_table",
    "table_options",
    "tables_read",
    "unmatched",
    "write_table",
]
