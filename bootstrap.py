"""Run a command in this checkout's own environment, setting that up first if need be.

    python3 bootstrap.py linepack compare pataveh-mixed
    python3 bootstrap.py pytest

The environment is the folder .venv, with the versions in constraints.txt.
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def pip_install(*requirements: str) -> bool:
    pip = [str(PROGRAMS / "python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    command = [*pip, "--constraint", "constraints.txt", *requirements]
    return subprocess.run(command, cwd=ROOT, stdout=sys.stderr).returncode == 0


def has_ipopt() -> bool:
    """cyipopt ships no wheels, and builds against an Ipopt that pkg-config knows."""
    finder = shutil.which("pkg-config")
    return finder is not None and subprocess.run([finder, "--exists", "ipopt"]).returncode == 0


def set_up(with_test_tools: bool) -> None:
    inputs = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(inputs + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / "installed"
    done = stamp.read_text() if stamp.exists() else ""
    if done == f"{digest} test" or (done == digest and not with_test_tools):
        return
    print("Installing linepack into .venv. This takes a minute or two, once.", file=sys.stderr)
    try:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    except subprocess.CalledProcessError:
        sys.exit("Python could not make an environment. On Debian or Ubuntu, install python3-venv.")
    if not pip_install("--editable", ".[test]" if with_test_tools else "."):
        sys.exit("The installation failed; pip's message is above.")
    if has_ipopt() and not pip_install("cyipopt"):
        print("cyipopt could not be built; `ipopt` will use CasADi's Ipopt.", file=sys.stderr)
    compiling = [str(PROGRAMS / "python"), "-m", "linepack.scripts", "solvers", "--compile"]
    subprocess.run(compiling, stdout=subprocess.DEVNULL)  # or the first solve of a network would have to
    stamp.write_text(f"{digest} test" if with_test_tools else digest)


def main(command: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file runs before anything checks the version
        sys.exit("linepack needs Python 3.11 or later.")
    if not command:
        sys.exit(__doc__)
    set_up(with_test_tools=command[0] not in ("linepack", "python"))
    os.environ["PATH"] = f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"
    try:
        if os.name != "nt":
            os.execvp(command[0], command)
        signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the command to handle
        return subprocess.run(command).returncode
    except FileNotFoundError:
        sys.exit(f"There is no command '{command[0]}'.")


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
