"""Breaking off work in this process at a deadline, on any system and in any thread."""

import ctypes
import logging
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import TypeVar

Outcome = TypeVar("Outcome")

_POLL = 0.005  # s


class _Late(BaseException):
    pass


def by_deadline(deadline: float, work: Callable[[], Outcome]) -> Outcome | None:
    """Return what `work` does, or None at the deadline. It must leave nothing half made that lasts."""
    worker, ended, late = threading.get_ident(), threading.Event(), threading.Event()

    def watch() -> None:
        pause = min(deadline - time.monotonic(), threading.TIMEOUT_MAX)
        while not ended.wait(pause):
            pause = _POLL
            if _may_be_broken_off(worker):
                late.set()
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(worker), ctypes.py_object(_Late))
                pause = 1.0  # in case it is swallowed

    def quiet(record: logging.LogRecord) -> bool:
        return not late.is_set()  # Pyomo reports each rule that an exception passes through

    watcher, logger = threading.Thread(target=watch, daemon=True), logging.getLogger("pyomo.core")
    logger.addFilter(quiet)
    try:
        watcher.start()
        try:
            return work()
        finally:
            ended.set()
            watcher.join()  # a fork may follow
    except _Late:
        return None
    finally:
        ended.set()
        logger.removeFilter(quiet)


def _may_be_broken_off(thread: int) -> bool:
    """Tell whether the thread is in linepack's own code and no import. A library may not survive it."""
    frames = [frame for frame, _ in traceback.walk_stack(sys._current_frames()[thread])]
    inner = frames[: next((n for n, one in enumerate(frames) if one.f_code is by_deadline.__code__), 0)]
    modules = [str(frame.f_globals.get("__name__")) for frame in inner]
    own = bool(modules) and modules[0].startswith("linepack.")
    return own and not any("importlib" in name for name in modules)
