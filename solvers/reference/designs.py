"""What is built, as genes. They come first in a genome, so that scenarios can share them."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from linepack.data.arrays import Array, Mask
from linepack.data.schema.economics import EconomicCase
from linepack.models.candidates import build_switches


class DesignGenes:
    """A gene for each exclusive choice and for each other candidate. Its first option is to build nothing."""

    def __init__(self, case: EconomicCase, switches: Mapping[str, Any]) -> None:
        self.possible = {name: possible_values(switch) for name, switch in switches.items()}
        groups: dict[tuple[bool, str], list[str]] = defaultdict(list)
        for name, candidate in case.candidates.items():
            groups[candidate.choice is None, candidate.choice or name].append(name)
        options = (
            [name for name in names if 1 in self.possible[name]]
            for names in groups.values()
            if all(0 in self.possible[name] for name in names)
        )
        self._options = list(filter(None, options))
        self.choices = [len(names) + 1 for names in self._options]
        self.bits = [len(names).bit_length() for names in self._options]

    @classmethod
    def of(cls, model: Any) -> "DesignGenes":
        return cls(model.case, build_switches(model, model.case))

    def read(self, genes: Array) -> dict[str, Mask]:
        """Return which candidates are built. `genes` has a row for each member of the batch."""
        built = {name: np.full(len(genes), 0 not in values) for name, values in self.possible.items()}
        for gene, names in zip(genes.T, self._options, strict=False):
            chosen = np.minimum(gene * (len(names) + 1), len(names)).astype(int)
            built |= {name: chosen == place for place, name in enumerate(names, start=1)}
        return built


def possible_values(binary: Any) -> list[int]:
    """Return the values that a binary may take, as the model stands."""
    if binary.fixed:
        return [round(binary.value)]
    return [value for value in (0, 1) if binary.lb <= value <= binary.ub]
