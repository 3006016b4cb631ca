"""Which law a case's gas follows."""

from linepack.data.schema import Case


def with_settled_gas(case: Case) -> Case:
    return case
