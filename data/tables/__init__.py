"""The one reader of tables: scenarios, map points and time series, as people save them."""

from linepack.data.tables.reading import read_table
from linepack.data.tables.table import Heading, Row, Table, name_key

__all__ = ["Heading", "Row", "Table", "name_key", "read_table"]
