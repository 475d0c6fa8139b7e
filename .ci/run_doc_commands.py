"""Run the `sh` blocks of each page in a folder of its own, but for those that install."""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))):
    blocks = re.findall(r"^```sh\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    blocks = [block for block in blocks if not block.startswith("pip install")]
    if not blocks:
        continue
    start = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        run = subprocess.run(
            ["bash", "-euxo", "pipefail", "-c", "".join(blocks)],
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
    if run.returncode:
        sys.exit(f"{run.stdout}\nA command of {page.name} failed.")
    print(f"{page.name}: {len(blocks)} block(s) ran in {time.monotonic() - start:.0f} s")
