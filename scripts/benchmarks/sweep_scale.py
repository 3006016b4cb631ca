"""Check that sweeps resume, distribute and scale. Each run is the real command, report included.

python sweep_scale.py equality   a sweep killed and resumed, and one on Dask, against an uninterrupted one
python sweep_scale.py growth     time and peak memory of --large scenarios over those of --size
python sweep_scale.py workers    the time of one worker over that of two
"""

import argparse
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

from linepack.scripts.benchmarks.random_stations import write_duties

_LONGEST_WAIT = 4 * 3600  # s


@contextmanager
def running(*arguments: object, **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    process = subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)], stdout=subprocess.DEVNULL, **options
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def own_memory(process: Any) -> int:
    """Return a process's memory, counting shared pages once where the system can tell."""
    with suppress(psutil.Error):
        memory = process.memory_full_info()
        return getattr(memory, "pss", memory.rss)
    return 0


class Bench:
    def __init__(self, folder: Path, method: str) -> None:
        self.folder, self.method = folder, method

    def sweep(self, name: str, size: int, *flags: object) -> Any:
        table = write_duties(self.folder / f"duties-{size}.csv", size)
        options = "--scenarios", table, "--method", self.method, "--out", self.folder / name
        return running("linepack.scripts", "sweep", "pataveh-mixed", *options, *flags)

    def measure(self, name: str, size: int, *flags: object) -> tuple[float, float, float]:
        """Run a sweep. Return its seconds, and the peak MiB of its main process and of all processes."""
        began, main, whole = time.monotonic(), 0, 0
        with self.sweep(name, size, *flags) as process:
            while process.poll() is None:
                with suppress(psutil.Error):
                    parent = psutil.Process(process.pid)
                    main = max(main, parent.memory_info().rss)
                    whole = max(whole, sum(map(own_memory, (parent, *parent.children(recursive=True)))))
                with suppress(subprocess.TimeoutExpired):
                    process.wait(1)
        if process.returncode:
            sys.exit(f"the sweep '{name}' exited with code {process.returncode}")
        return time.monotonic() - began, main / 2**20, whole / 2**20

    def wait_for(self, name: str, count: int, process: "subprocess.Popen[bytes]") -> None:
        deadline = time.monotonic() + _LONGEST_WAIT
        while self.saved(name) < count and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.05)

    def saved(self, name: str) -> int:
        journal = self.folder / name / "journal.jsonl"
        return journal.read_bytes().count(b"\n") if journal.exists() else 0

    def tables(self, name: str) -> dict[str, str]:
        """Return every table as text, to the last digit, without the run times."""
        frames = {file.name: pd.read_csv(file, dtype=str) for file in (self.folder / name).glob("*.csv")}
        return {key: frame.drop(columns="seconds", errors="ignore").to_csv() for key, frame in frames.items()}


def equality(bench: Bench, size: int, large: int) -> bool:
    bench.measure("whole", size)
    for share in (0.3, 0.6):
        with bench.sweep("resumed", size) as process:
            bench.wait_for("resumed", int(share * size), process)
        print(f"killed with {bench.saved('resumed')} of {size} saved")
    bench.measure("resumed", size)

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    private = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    quiet = {"stderr": subprocess.DEVNULL, "cwd": bench.folder}
    with ExitStack() as cluster:
        cluster.enter_context(running("dask", "scheduler", "--port", port, *private, **quiet))
        worker = "dask", "worker", address, "--nthreads", 1, "--no-nanny", *private
        workers = [cluster.enter_context(running(*worker, **quiet)) for _ in range(2)]
        with bench.sweep("dask", size, "--scheduler", address) as process:
            bench.wait_for("dask", size * 2 // 3, process)
            workers[0].kill()
            print(f"killed a Dask worker with {bench.saved('dask')} of {size} saved")
            process.wait(_LONGEST_WAIT)

    equal = {name: bench.tables(name) == bench.tables("whole") for name in ("resumed", "dask")}
    for name, same in equal.items():
        print(f"{name}: {'equals' if same else 'DIFFERS FROM'} the whole sweep; {bench.saved(name)} solved")
    print(pd.read_csv(bench.folder / "whole/results.csv")["status"].value_counts().to_dict())
    return all(equal.values()) and all(bench.saved(name) == size for name in equal)


def growth(bench: Bench, size: int, large: int) -> bool:
    few, many = bench.measure("few", size), bench.measure("many", large)
    limits = 1.1 * large / size, 1.5, 1.5
    names = "time [s]", "peak memory of the main process [MiB]", "peak memory of all processes [MiB]"
    for name, first, second, limit in zip(names, few, many, limits, strict=True):
        print(f"{name}: {first:.0f} and {second:.0f}; ratio {second / first:.2f} (at most {limit:g})")
    return all(second <= limit * first for first, second, limit in zip(few, many, limits, strict=True))


def workers(bench: Bench, size: int, large: int) -> bool:
    one, two = (bench.measure(f"workers-{count}", size, "--workers", count)[0] for count in (1, 2))
    print(f"{one:.0f} s on one worker, {two:.0f} s on two; ratio {one / two:.2f} (at least 1.6)")
    return one >= 1.6 * two


def main() -> int:
    checks = {"equality": equality, "growth": growth, "workers": workers}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("check", choices=checks)
    parser.add_argument("--size", type=int, default=1000, help="scenarios (default: 1000)")
    parser.add_argument("--large", type=int, default=10_000, help="scenarios, for growth (default: 10000)")
    parser.add_argument("--method", default="global", help="(default: global)")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.method)
        return 0 if checks[arguments.check](bench, arguments.size, arguments.large) else 1


if __name__ == "__main__":
    sys.exit(main())
