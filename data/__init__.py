"""Cases and results: reading, validating and saving them."""

from linepack.data.bundled import bundled_cases
from linepack.data.comparison import Comparison, load_comparison
from linepack.data.errors import InputError
from linepack.data.loading import load_case
from linepack.data.map_fit import MapFit, fit_map
from linepack.data.result import Result, load_result
from linepack.data.schema import Case
from linepack.data.study import Study, load_study

__all__ = [
    "Case",
    "Comparison",
    "InputError",
    "MapFit",
    "Result",
    "Study",
    "bundled_cases",
    "fit_map",
    "load_case",
    "load_comparison",
    "load_result",
    "load_study",
]
