"""Pyomo blocks, and the problems built from them."""

from typing import TYPE_CHECKING

from pyomo.common.dependencies import DeferredImportCallbackFinder
from pyomo.common.numeric_types import RegisterNumericType

from linepack.data.quantities import Quantity
from linepack.models.building import build_model
from linepack.models.kinds import ModelKind
from linepack.models.laws import Laws

if TYPE_CHECKING:
    from linepack.models.kinds.network.flows import throttle

# Pyomo would otherwise warn when a user's equation first meets a number from the case.
RegisterNumericType(Quantity)
# Whoever imports any of SciPy would have Pyomo load scipy.stats, for a second. Now only its own use does.
getattr(DeferredImportCallbackFinder, "_callbacks", {}).pop("scipy", None)

__all__ = ["Laws", "ModelKind", "build_model", "throttle"]


def __getattr__(name: str) -> object:
    if name == "throttle":  # on demand, so that a station does not load the network's libraries
        from linepack.models.kinds.network.flows import throttle

        return throttle
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
