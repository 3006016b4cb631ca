"""The units that pair a compressor with a driver, and the checks on a station's list of them."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from linepack.data.drivers.base import Driver
from linepack.data.errors import FieldError
from linepack.data.machinery.compressors import Compressor
from linepack.data.measures.conversion import Conversion
from linepack.data.quantities import Count, Fraction, Number, Quantity, Temperature, from_percent
from linepack.data.schema.case import Name, require_known, require_unique
from linepack.data.schema.investment import Buildable, Candidate
from linepack.data.schema.prices import RunningCost

MOST_UNITS = 1000

Wear = Annotated[Number, Field(ge=0.3, le=1.5), BeforeValidator(from_percent)]


class Unit(Buildable):
    """A compressor with its driver. With `count`, it stands for that many, numbered from 1."""

    id: Name
    compressor: Name
    driver: Name
    count: Annotated[Count, Field(le=MOST_UNITS)] | None = None
    must_run: bool = False
    unavailable: bool = False
    surge_margin: Fraction = 0.0
    recycle: bool = False
    max_discharge_temperature: Temperature | None = None
    efficiency_factor: Wear = 1.0  # on its map's efficiency
    head_factor: Wear = 1.0  # on its map's head, at each flow and speed
    running_cost: RunningCost | None = None  # counts where the objective is in money

    @property
    def is_worn(self) -> bool:
        return not self.head_factor == self.efficiency_factor == 1

    @property
    def make(self) -> tuple[object, ...]:
        """All but its id, which is what interchangeable units have in common."""
        return tuple(value for name, value in self if name != "id")

    def map_in(self, compressors: Mapping[str, Compressor]) -> Compressor:
        """Return the map of its compressor, with this unit's wear."""
        new = compressors[self.compressor]
        return new.worn(self.head_factor, self.efficiency_factor) if self.is_worn else new

    @model_validator(mode="after")
    def _check_state(self) -> Self:
        if self.must_run and self.unavailable:
            raise FieldError("must_run", "a unit cannot be both must_run and unavailable")
        self.check_candidate()
        if self.must_run and self.built is False:
            raise FieldError("must_run", "a unit that is not built cannot run")
        return self


def single_units(groups: Sequence[Unit]) -> list[Unit]:
    """Expand each group that has a `count` into one numbered unit for each machine."""
    units = []
    for group in groups:
        if group.count is None:
            units.append(group)
        else:
            numbers = range(1, group.count + 1)
            units += [group.model_copy(update={"id": f"{group.id}{n}", "count": None}) for n in numbers]
    return units


def unit_candidates(field: str, groups: Sequence[Unit], prefix: str = "") -> dict[str, Candidate]:
    """Return the units that have a build cost as investment candidates, by their ids."""
    return {
        prefix + unit.id: unit.as_candidate(f"{field}.{group.id}", "unit")
        for group in groups
        if group.build_cost is not None
        for unit in single_units([group])
    }


def running_costs(field: str, groups: Sequence[Unit]) -> dict[str, Quantity]:
    """Return the running costs that these units have, by their paths."""
    return {f"{field}.{unit.id}.running_cost": unit.running_cost for unit in groups if unit.running_cost}


def check_units(
    field: str, groups: Sequence[Unit], compressors: Mapping[str, Compressor], drivers: Mapping[str, Driver]
) -> None:
    """Check that a station's units have unique ids, and name known compressors and drivers."""
    for group in groups:
        require_known(f"{field}.{group.id}.compressor", group.compressor, compressors, "compressor")
        require_known(f"{field}.{group.id}.driver", group.driver, drivers, "driver")
        _check_wear(f"{field}.{group.id}", group, compressors[group.compressor])
    total = sum(1 if group.count is None else group.count for group in groups)
    if not 1 <= total <= MOST_UNITS:
        raise FieldError(field, f"a station has from 1 to {MOST_UNITS} units, not {total}")
    require_unique(field, (unit.id for unit in single_units(groups)))


def _check_wear(field: str, unit: Unit, compressor: Compressor) -> None:
    if unit.head_factor != 1 and not compressor.has_speed_lines:
        raise FieldError(
            f"{field}.head_factor",
            f"the compressor '{unit.compressor}' has no curve of head to wear; give an efficiency_factor",
        )
    if unit.efficiency_factor > 1 and (peak := unit.efficiency_factor * compressor.greatest_efficiency) > 1:
        raise FieldError(
            f"{field}.efficiency_factor", f"it lifts the efficiency of '{unit.compressor}' to {peak:.1%}"
        )


def check_ambient(field: str, temperature: float, drivers: Mapping[str, Driver]) -> None:
    """Raise `FieldError` if any driver's data are invalid at this ambient temperature."""
    for name, driver in drivers.items():
        if fault := driver.ambient_fault(temperature):
            raise FieldError(field, f"at this temperature drivers.{name}.{fault}")


def energies_used(groups: Sequence[Unit], drivers: Mapping[str, Driver]) -> tuple[bool, bool]:
    """Return whether any of these units burns fuel, and whether any draws electricity."""
    electric = {drivers[group.driver].electric for group in groups}
    return False in electric, True in electric


def head_display(compressors: Mapping[str, Compressor]) -> dict[str, tuple[str, Conversion]]:
    """Return the unit in which heads are displayed, which is that of the first map."""
    units = next(filter(None, (getattr(spec, "map_units", None) for spec in compressors.values())), None)
    return {"J/kg": (units.head, Conversion(units.head_factor))} if units else {}
