"""The drivers that a case file may name. A class with a `model`, in any module here, is one of them."""

from typing import TYPE_CHECKING

from linepack.data.drivers.base import Driver
from linepack.data.schema.plugins import any_of

if TYPE_CHECKING:
    AnyDriver = Driver
else:
    AnyDriver = any_of(__name__, Driver, "model")
