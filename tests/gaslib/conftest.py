import shutil
from pathlib import Path

import pytest

from linepack.data import load_case

SHIPPED = Path(__file__).parents[3] / "shared" / "data" / "gaslib"


class Valley:
    """A copy of the made-up network, to change and load."""

    def __init__(self, folder):
        self.folder = shutil.copytree(Path(__file__).parent / "valley", folder / "valley")
        self.net, self.scn = self.folder / "valley.net", self.folder / "winter.scn"

    def file(self, suffix):
        return next(self.folder.glob(f"*.{suffix}"))

    def change(self, suffix, old, new, count=-1):
        text = self.file(suffix).read_text()
        assert old in text
        self.file(suffix).write_text(text.replace(old, new, count))
        return self

    def load(self, overrides=None):
        return load_case(self.net, overrides, nomination=self.scn)


@pytest.fixture
def valley(tmp_path):
    return Valley(tmp_path)


@pytest.fixture
def shipped():
    """GasLib's own files, which are not part of the project."""
    if not SHIPPED.is_dir():
        pytest.skip("GasLib's files are not in ../shared/data/gaslib")
    return SHIPPED


@pytest.fixture
def load_shipped(shipped):
    def load(number, nomination="*"):
        folder = shipped / f"GasLib-{number}"
        return load_case(next(folder.glob("*.net")), nomination=min(folder.glob(f"{nomination}.scn")))

    return load
