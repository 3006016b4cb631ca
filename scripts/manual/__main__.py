import sys
from pathlib import Path

from linepack.data.writers.files import write_text
from linepack.scripts.manual import api, case_keys

PAGES = {"reference/api.md": api.page, "reference/case-keys.md": case_keys.page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        write_text(Path(sys.argv[1]) / name, "\n\n".join(page()) + "\n")
