"""The type of a case's drivers: any of the models in `data/drivers/`."""

from typing import TYPE_CHECKING

from linepack.data.drivers.base import Driver
from linepack.data.schema.plugins import any_of

if TYPE_CHECKING:
    AnyDriver = Driver
else:
    AnyDriver = any_of("linepack.data.drivers", Driver, "model")
