"""Run the `sh` blocks of each page in a folder of its own, but for those that install.

A `text` block says what the last command before it prints. Its words are checked, and its numbers
are not, since those may change with a library's version. A line `...` stands for lines left out.
A comment `<!-- In CI, add: FLAGS -->` above a long command shortens it. pytest runs the `pycon`
blocks, and a block of any other kind would be run by nobody, so it is refused.
"""

import contextlib
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^(?:<!-- In CI, add: ([^\n]*) -->\n)?```(\w*)\n(.*?)^```", re.M | re.S)
# These show a file or a diagram, and no output.
OTHER_KINDS = ("pycon", "txt")
END = "== end of block"


def commands_of(page):
    """Each `sh` block, with the `text` blocks that follow it."""
    commands = []
    for flags, kind, body in BLOCK.findall(page.read_text(encoding="utf-8")):
        if kind == "text":
            commands[-1][1].append(body)
        elif kind == "sh" and not body.startswith("pip install"):
            commands.append((f"{body.rstrip()} {flags}", []))
        elif kind not in ("sh", *OTHER_KINDS):
            sys.exit(f"{page.name} has a block of the kind '{kind}', which nothing runs.")
    return commands


def outputs_of(scripts):
    """What each prints. Whatever they leave running is stopped."""
    script = "".join(f"{it}\necho '{END}'\n" for it in scripts)
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        words = ["bash", "-euo", "pipefail", "-c", script]
        run = subprocess.Popen(words, cwd=folder, stdout=log, stderr=log, start_new_session=True)
        run.wait()
        with contextlib.suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
        log.seek(0)
        outputs = log.read().split(f"{END}\n")
    if run.returncode:
        sys.exit(f"{scripts[len(outputs) - 1]}\n{outputs[-1]}\nThat command failed.")
    return outputs[:-1]


def wording(line):
    """A line without its spacing and its numbers. A witness may differ from run to run."""
    line = re.sub(r"(?<=witness).*", "", line)
    return re.sub(r"[-+]?\d[\d.,]*(e[-+]?\d+)?", "#", " ".join(line.split()))


def check(page):
    start, commands = time.monotonic(), commands_of(page)
    outputs = outputs_of([script for script, _ in commands])
    for (script, texts), output in zip(commands, outputs, strict=True):
        printed = {"", "...", *map(wording, output.splitlines())}
        for line in "".join(texts).splitlines():
            if wording(line) not in printed:
                sys.exit(f"{script}\n{output}\n{page.name} also shows the line: {line}")
    if commands:
        print(
            f"{page.relative_to(ROOT)}: {len(commands)} block(s), {time.monotonic() - start:.0f} s"
        )


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(check, [ROOT / name for name in sys.argv[1:]] or PAGES))
