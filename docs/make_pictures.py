"""Draw the manual's quick pictures by its own commands: python docs/make_pictures.py

images/ldpc.png is drawn by the README's long command, with --seed 1, and images/xzzx.png by
benchmarks/erasure_and_bias.py.
"""

import runpy
import shlex
from pathlib import Path

DOCS = Path(__file__).resolve().parent
IMAGES = shlex.quote(str(DOCS / "images"))
# For each page, what to run after its commands.
PICTURES = {
    "tutorials/matrix-to-figure.md": f"cp figure.png {IMAGES}/column.png",
    "guides/figures.md": f"cp cost.png {IMAGES}",
}

if __name__ == "__main__":
    runner = runpy.run_path(str(DOCS.parent / ".ci" / "run_doc_commands.py"))
    run, commands_of = runner["outputs_of"], runner["commands_of"]
    run([f"qeckit simulate bit-flip five-qubit steane shor --plot {IMAGES}/rates.png"])
    for page, copy in PICTURES.items():
        scripts = [script.replace(".pdf", ".png") for script, _ in commands_of(DOCS / page)]
        run([*scripts, copy])
