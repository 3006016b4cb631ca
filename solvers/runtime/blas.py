"""Keeping a solve's linear algebra on one thread.

These matrices are too small for BLAS's threads, which spin while they wait. Beside one busy core, they make
Ipopt up to eight times slower.
"""

import os

import threadpoolctl

THREADS = "OPENBLAS_NUM_THREADS"


class _OfCasadi(threadpoolctl.OpenBLASController):
    """The OpenBLAS in CasADi's wheel, whose file has a name of its own."""

    filename_prefixes = ("libcasadi-tp-openblas",)


def use_one_thread() -> None:
    """Limit each BLAS, loaded or yet to be, unless the environment has chosen a number.

    This lasts, so it is for child processes, and never for the user's own.
    """
    if THREADS not in os.environ:
        os.environ[THREADS] = "1"
        threadpoolctl.register(_OfCasadi)
        threadpoolctl.threadpool_limits(1, user_api="blas")
