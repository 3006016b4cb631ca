"""The one reader of tables: scenarios, map points and time series, as people save them."""

from linepack.data.tables.reading import read_table
from linepack.data.tables.table import Heading, Row, Table, name_key
from linepack.data.tables.times import elapsed_seconds

__all__ = ["Heading", "Row", "Table", "elapsed_seconds", "name_key", "read_table"]
