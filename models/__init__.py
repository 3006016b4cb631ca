"""Pyomo blocks, and the problems built from them."""

from linepack.models.building import build_model
from linepack.models.laws import Laws

__all__ = ["Laws", "build_model"]
