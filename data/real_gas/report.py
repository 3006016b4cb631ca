"""What a result says about the fit of its gas."""

from linepack.data.result import Result
from linepack.data.schema import Case


def report_gas(result: Result, case: Case | None) -> Result:
    return result
