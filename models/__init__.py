"""Pyomo blocks, and the problems built from them."""

from pyomo.common.numeric_types import RegisterNumericType

from linepack.data.quantities import Quantity
from linepack.models.building import build_model
from linepack.models.laws import Laws

# Pyomo would otherwise warn when a user's equation first meets a number from the case.
RegisterNumericType(Quantity)

__all__ = ["Laws", "build_model"]
