"""Running a command in a process of its own, so that nothing is cached and its memory can be read."""

import json
import os
import subprocess
import sys
import time
from typing import Any

LINEPACK = (sys.executable, "-m", "linepack.scripts")

Outcome = dict[str, Any]


def measure(*command: object) -> Outcome:
    """Return the output, the wall time, the CPU time and the largest process's peak memory."""
    began = time.monotonic()
    with subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return {
        "output": output,
        "wall": time.monotonic() - began,
        "cpu": usage.ru_utime + usage.ru_stime,
        "megabytes": usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
    }


def measure_solve(*arguments: object) -> Outcome:
    """Return the JSON of `linepack solve`, with those measurements."""
    measured = measure(*LINEPACK, "solve", *arguments, "--json")
    if not measured["output"]:
        sys.exit(f"solve {' '.join(map(str, arguments))}: no result")
    return json.loads(measured.pop("output")) | measured
