"""What a cost or a constraint may be linear in. Weights have a row for each quantity and a column a node."""

from typing import Generic, NamedTuple, TypeVar

Entry = TypeVar("Entry")


class Quantities(NamedTuple, Generic[Entry]):
    """One entry for each quantity in which a cost or a constraint may be linear."""

    lift: Entry  # throughput * (ratio^exponent - 1), to which power is proportional
    built: Entry
    built_flow: Entry  # built * throughput, to which fuel is proportional
    flow: Entry  # throughput
    suction: Entry  # squared, as everywhere in the search
    discharge: Entry
    suction_root: Entry
    discharge_root: Entry
    pipe: Entry  # length * diameter
    length: Entry


QUANTITIES = Quantities._fields
