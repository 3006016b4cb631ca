"""Cases and results: reading, validating and saving them."""

from linepack.data import quantities
from linepack.data.drivers.base import LawDriver
from linepack.data.errors import InputError
from linepack.data.maps.base import LawMap
from linepack.data.readers.bundled import bundled_cases
from linepack.data.readers.loading import load_case
from linepack.data.results.comparison import Comparison, load_comparison
from linepack.data.results.map_fit import MapFit, fit_map
from linepack.data.results.result import Result, load_result
from linepack.data.results.study import Study, load_study
from linepack.data.schema.case import Case

__all__ = [
    "Case",
    "Comparison",
    "InputError",
    "LawDriver",
    "LawMap",
    "MapFit",
    "Result",
    "Study",
    "bundled_cases",
    "fit_map",
    "load_case",
    "load_comparison",
    "load_result",
    "load_study",
    "quantities",
]
