"""Cases and results: reading, validating and saving them."""

from linepack.data.bundled import bundled_cases
from linepack.data.comparison import Comparison, load_comparison
from linepack.data.errors import InputError
from linepack.data.loading import load_case
from linepack.data.result import Result, load_result
from linepack.data.schema import Case

__all__ = [
    "Case",
    "Comparison",
    "InputError",
    "Result",
    "bundled_cases",
    "load_case",
    "load_comparison",
    "load_result",
]
