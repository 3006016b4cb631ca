"""The equations of each type of arc. A class in any module of this package serves the `element` it names."""

from functools import cache
from typing import Any, ClassVar, Generic, TypeVar

from linepack.data.errors import InputError
from linepack.data.kinds import element_types
from linepack.data.kinds.network.arcs import Arc
from linepack.models.kinds.network.setting import Ends, Setting
from linepack.models.variables import Block

Spec = TypeVar("Spec", bound=Arc)


class ArcModel(Generic[Spec]):
    """How a type of arc fills its block. Only `element` and `build` are needed."""

    element: ClassVar[str]
    limits: ClassVar[tuple[tuple[str, str], ...]] = ()  # variables whose upper bound is this key of the case
    held: ClassVar[tuple[tuple[str, str], ...]] = ()  # set points, each with the variable that a step holds
    idles_unbuilt: ClassVar[bool] = False  # its own laws leave an unbuilt candidate's pressures free

    def build(self, block: Block, spec: Spec, start: Block, end: Block, setting: Setting) -> Ends:
        """Fill a block that has `mass_flow` already, and return what it gives its two nodes."""
        raise NotImplementedError

    def in_squares(self, spec: Spec, span: float) -> bool:
        """Return whether its laws need only squared pressures, where pressures differ by up to `span`."""
        return spec.lossless

    def add_set_points(self, block: Block, start: Block, end: Block, setting: Setting) -> None:
        """Add those of the `held` variables that only a simulation in time needs."""

    def hold(self, block: Block, name: str, value: float) -> None:
        """Hold a set point of an arc without states, at the steady start of a schedule."""
        block.component(name).fix(value)


@cache
def _models() -> dict[str, ArcModel[Any]]:
    return {element: model() for element, model in element_types(__name__, ArcModel).items()}


def model_of(arc: Arc) -> ArcModel[Any]:
    """Return the equations of the arc's type."""
    if arc.element not in _models():
        raise InputError(f"{arc.path}: models/kinds/network/arcs/ has no class for a {arc.element}")
    return _models()[arc.element]
