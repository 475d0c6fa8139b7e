"""A seeded fuzz of qeckit's parsers: each input must give an answer or one clear QecKitError.

The tests run a short one. For a long one, run this in an empty folder:

    python parser_fuzz.py --seed 1 --count 20000

It prints its findings as JSON. If native code crashes or hangs, the file `input` is the cause.
"""

import argparse
import faulthandler
import io
import json
import random
import re
import resource
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import stim

import qeckit as qk
from qeckit.api.experiments import parse_rates
from qeckit.cli.options import parse_decoder_options
from qeckit.decoders.screening import parse_detectors
from qeckit.decoders.spec import decoder_specs
from qeckit.extraction.checks import Checks
from qeckit.extraction.given_schedule import GivenSchedule
from qeckit.formats.circuits.files import load_error_model
from qeckit.formats.codes.writing import FORMATS
from qeckit.formats.schedules import read_schedule
from qeckit.formats.shots.encodings import ENCODINGS, Width
from qeckit.formats.shots.files import open_shots
from qeckit.noise.models import NoiseSpecification

MOST_BYTES = 4 * 2**30
LONGEST_MESSAGE = 1000
INPUT = Path("input")

CODES = [
    "# five\nXZZXI\nIXZZX\n-XIXZZ\nZXIXZ\nlogical X: XXXXX\nZ_L = ZZZZZ\n",
    "g1 = X0 X1 X2 X3\ng2 = -Z0*Z1*Z2*Z3\n",
    "stabilizers = ['+XXXX', 'Z⊗Z⊗Z⊗Z']\n",
    "Table 1\n1 1 1 1 | 0 0 0 0\n0 0 0 0 | 1 1 1 1\n",
    ",x0,z0,x1,z1,notes\n0,1,0,1,0,first\n1,0,1,0,1,second\n",
    "1,0;1,0;0,0;0,0\r\n0,0;0,0;1,0;1,0\r\n",
    "Hx = np.array([[1, 1, 1, 1]])\nHz = [1 1 0 0; 0 0 1 1]\nlogical_x = [[1, 1, 0, 0]]\n",
    "<html><pre>stabilizer matrix:\n\n [1 1|0 0]\n [0 0|1 1]\n</pre><table><tr><td>a</td></tr>",
    "%%MatrixMarket matrix coordinate complex general\n% GF(2)\n2 2 2\n1 1 1 0\n2 2 0 1\n",
    "%%MatrixMarket matrix array integer symmetric\n2 2\n1\n0\n0\n",
    "4 2\n1 2\n1 1 1 1\n2 2\n1\n1\n2\n2\n1 2\n3 4\n",
    '{"n": 4, "k": 2, "checks": {"X": [[0, 1, 2, 3]], "Z": [[0, 1, 2, 3]]}}',
    '{"code": {"check_matrix": [[1, 1, 0, 0]], "signs": [-1], "layout": "zx", "q": 2}}',
    '{"n": 4, "hx": [[0, 1, 2, 3]], "hz": [[0, 1, 2, 3]], "lx": [[0, 1], [0, 2]]}',
    "---\nname: &a four\nstabilizers:\n  - XXXX\n  - -ZZZZ\nnote: *a\n",
    "hx:\n- [1, 1, 1, 1]\nhz:\n- '1111'\n",
    "Hx\n2 x 6\n0 1 2 3\n2 3 4 5\nHz\n2 6\n1 2 3 4\n3 4 5 6\n",
]
GAUGE_CODES = [
    "stabilizers:\nXXXX\nZZZZ\ngauge:\nXIXI\nZZII\n",
    '{"hx": [[1, 1, 1, 1]], "hz": [[1, 1, 1, 1]], "gauge_x": [[1, 0, 1, 0]], "gauge_z": ["ZZII"]}',
]
HALVES = [
    "3 7\n0 2 4 6\n1 2 5 6\n3 4 5 6\n",
    "# 1-based\ng1: {1, 3, 5, 7}\ng2: {2, 3, 6, 7}\ng3: {4, 5, 6, 7}\n",
    ",0,1,2,3\n0,0,2,4,6\n1,1,2,5,6\n2,3,4,5,6\n",
    "[[0, 1, 2, 3, -1, -1], [0, 1, 2, 3, 4, 5]]",
    "1010101\n0110011\n0001111\n",
]
CIRCUITS = [
    "QUBIT_COORDS(0, 1) 0\nR 0 1 2\nREPEAT[t] 3 {\n  CX[a] 0 1\n  DEPOLARIZE2(0.01) 0 1\n"
    "  MR(0.1) !1\n  DETECTOR(1) rec[-1]\n  TICK\n}\nMPP X0*!Z2\nCZ rec[-1] 0 sweep[2] 1\n"
    "OBSERVABLE_INCLUDE(0) rec[-1] Z0\n",
    "E(0.1) X0 Y1\nELSE_CORRELATED_ERROR(0.2) Z1\nHERALDED_ERASE(0.1) 0\nMPAD 1\nSPP X0*Y1\n"
    "PAULI_CHANNEL_1(0.1, 0.2, 0.3) 1\nMXX 0 1\nSHIFT_COORDS(1)\nI_ERROR(0.5) 0\n",
    "A Bell pair\n#\nh 0\nc 0 1\np 1\nm 0\n",
]
QASM = [
    'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\ncreg c[3];\nh q;\ncx q[0], q[1];\n'
    "barrier q;\nmeasure q -> c;\nif (c == 2) x q[2]; // fix\nreset q[1];\n",
    "OPENQASM 2.0;\nqreg a[2]; qreg b[2];\n"
    "gate g(t, u) p, q { U(t/2, -u^2, sin(pi*t)) p; CX p, q; }"
    "\ngate f p, q { g(ln(2), sqrt(1e-1)) q, p; }\nopaque o p;\nf a, b;\nrz(pi/2) a[0];\n",
]
MODELS = [
    "error(0.1) D0 L0\nerror[t](0.2) D0 D1 ^ D2 L1\ndetector(1, 2) D2\nlogical_observable L1\n",
    "repeat 3 {\n  error(0.01) D0 D1\n  shift_detectors(0, 1) 1\n}\nerror(0.5) D0 L0 # end\n",
]
SCHEDULES = [
    '{"orders": [[0, 1, 2, 3], [3, 2, 1, 0]], "extraction": "flag", "flags": [0], "note": "a"}',
    '{"extraction": "shor", "verifications": 1, "layers": [[[0, 0]], [[0, 1], [1, 0]], '
    "[[0, 2], [1, 1]], [[0, 3], [1, 2]], [[1, 3]]]}",
]
SINTER = (
    "shots,errors,discards,seconds,decoder,strong_id,json_metadata,custom_counts\n"
    '1000,12,0,0.5,pymatching,ab12,"{""d"":3,""p"":0.01,""r"":3,""k"":1}",\n'
    '2000,3,10,1.5,pymatching,cd34,"{""d"":5,""p"":0.01,""rounds"":5}","{""a"":2}"\n'
)
# The decoders, and then each option.
DECODER_OPTIONS = [
    "relay solutions=3 split=true",
    "bposd osd-order=2 osd_method=osd_cs max_iter=10 ms_scaling_factor=0.5",
    "bplsd,relay bplsd.lsd_order=2 split=false",
    "likeliest+matching sets=100",
]
TESSERACT_OPTIONS = ["tesseract det_beam=5 num_det_orders=2 det_penalty=0.5 sparsify_base_degree=2"]
NUMBERS = [
    *("0", "1", "2", "3", "-1", "00", "0.5", "-0.0", "1e400", "1e-400", "nan", "inf", "1e3"),
    *("0x10", "1_0", "²", "٣", "½", "4294967296", "99999999"),
    *("9223372036854775808", "999999999999999999", "9" * 400, "9" * 5000),
]
VALUES = ["null", "true", "[]", "{}", '""', "[[]]", "[null]", '"X"', '{"a": 1}', "[[0, 1], 2]"]
SIGNS = [
    *"[]{}()<>,;:=|&#%\"'\\/*^-+!._ \t\n\r\0\ufeff−⊗é",
    "...",
    "- ",
    "\\\\",
    "//",
    "\n\n",
    "# ]",
]
_TOKEN = re.compile(rb"[0-9]+(?:\.[0-9]+)?|[A-Za-z_]+|.", re.DOTALL)
_VALUE = re.compile(rb'"[^"]*"|\[[^\[\]]*\]|\{[^{}]*\}|[-0-9.e]+|null')


class Parser(NamedTuple):
    read: Callable[[], object]
    samples: list[bytes | str]


class TooSlow(BaseException):
    pass


def typed():
    """As a command line gives it, which holds any bytes but the null."""
    return INPUT.read_bytes().replace(b"\0", b"").decode(errors="surrogateescape")


def read_decoder_options():
    """As far as a sweep goes before it runs, which includes building a library's decoder."""
    names, *pairs = typed().split(" ")
    for chosen in decoder_specs(names.split(","), parse_decoder_options(pairs)):
        chosen.check_options()


def written_codes():
    code = qk.StabilizerCode(["XXXX", "-ZZZZ"])
    for name in FORMATS:
        with warnings.catch_warnings(action="ignore"):
            qk.save_code(code, INPUT, name)
        yield INPUT.read_bytes()
    np.save(stream := io.BytesIO(), np.array([[1, 1, 0, 0], [0, 0, 1, 1]]))
    yield stream.getvalue()
    np.savez(stream := io.BytesIO(), hx=np.ones((1, 4), bool), hz=np.ones((1, 4)))
    yield stream.getvalue()


def stored_results():
    for path in sorted(Path(__file__).parents[1].glob("results-format-*.jsonl")):
        yield path.read_bytes()


def read_shots(form):
    width = Width(9, 2)
    with open_shots(INPUT, form, None, "--in-format") as reader:
        reader.count(width)
        return [reader.layout(width).parse(chunk) for chunk in reader.chunks(width, 64)]


def shot_parser(form):
    bits = np.random.default_rng(1).random((64, 11)) < 0.2
    stim.write_shot_data_file(
        data=bits, path=INPUT, format=form, num_detectors=9, num_observables=2
    )
    return Parser(lambda: read_shots(form), [INPUT.read_bytes()])


def parsers():
    four = qk.StabilizerCode("XXXX,ZZZZ")
    options = DECODER_OPTIONS + (TESSERACT_OPTIONS if find_spec("tesseract_decoder") else [])
    return {
        "code file": Parser(lambda: qk.load_code(INPUT), [*CODES, *written_codes()]),
        "gauge file": Parser(lambda: qk.load_code(INPUT, gauge=True), GAUGE_CODES),
        "css pair": Parser(lambda: qk.load_code(hx=INPUT, hz=INPUT), HALVES),
        "pauli": Parser(lambda: qk.Pauli(typed()), ["-iXYZ_I", "X0*Y3 Z12", "+X⊗Z", "X_1 Z_2"]),
        "code name": Parser(
            lambda: qk.load_code(typed()),
            ["steane", "surface:3x5", "color:3", "bacon-shor:2", "XXXX,-ZZZZ", "Z0 Z1,Z1 Z2"],
        ),
        "typed rows": Parser(lambda: qk.load_code(hz=typed()), ["110,011"]),
        "stim": Parser(lambda: qk.load_circuit(INPUT), CIRCUITS),
        "qasm": Parser(lambda: qk.load_circuit(INPUT), QASM),
        "error model": Parser(lambda: load_error_model(INPUT), MODELS),
        "schedule": Parser(
            lambda: GivenSchedule("four", Checks.generators_of(four), read_schedule(INPUT), "auto"),
            SCHEDULES,
        ),
        "noise": Parser(
            lambda: NoiseSpecification.parse(typed()).at(0.01),
            ["si1000", "two_qubit_gate=p,idle=0.1p,readout=0.02", "data_x=2*p, data_erasure=p"],
        ),
        "rates": Parser(lambda: parse_rates(typed()), ["0.01,0.02", "1e-4:1e-1:10,0.2"]),
        "decoder options": Parser(read_decoder_options, options),
        "detectors": Parser(lambda: parse_detectors(typed()), ["0,5,8-12"]),
        "results": Parser(lambda: str(qk.load_results(INPUT)), [*stored_results()]),
        "sinter": Parser(lambda: str(qk.load_results(INPUT)), [SINTER]),
        **{f"shots in {form}": shot_parser(form) for form in ENCODINGS},
    }


def mutated(data, other, rng):
    """The data after one slip. `other` is another sample, to take pieces from."""
    tokens, lines = _TOKEN.findall(data) or [b""], data.split(b"\n")
    place, line = rng.randrange(len(tokens)), rng.randrange(len(lines))
    numbers = [index for index, token in enumerate(tokens) if token[:1].isdigit()]
    match rng.randrange(13):
        case 0:
            return data[: rng.randrange(len(data) + 1)]
        case 1:
            del tokens[place : place + rng.choice([1, 1, 2, 5])]
        case 2:
            tokens.insert(place, rng.choice(SIGNS).encode())
        case 3:
            tokens[place] = rng.choice(_TOKEN.findall(other))
        case 4 | 5:
            tokens[rng.choice(numbers or [place])] = rng.choice(NUMBERS).encode()
        case 6:
            tokens[place] = bytes([rng.randrange(256)])
        case 7:
            # Long runs find deep recursion, and patterns that backtrack.
            run = b"".join(tokens[place : place + rng.choice([1, 2, 3])])
            tokens[place] = run * (rng.choice([3, 40, 3000, 30_000]) // max(1, len(run) // 4))
        case 8:
            lines.insert(line, rng.choice(other.split(b"\n")))
            return b"\n".join(lines)
        case 9:
            del lines[line]
            return b"\n".join(lines)
        case 10:
            start, end = rng.choice([it.span() for it in _VALUE.finditer(data)] or [(0, 0)])
            return data[:start] + rng.choice(VALUES).encode() + data[end:]
        case 11:
            return data[: rng.randrange(len(data) + 1)] + other[rng.randrange(len(other)) :]
        case 12:
            lines[line : line + 1] *= rng.choice([2, 60, 2000])
            return b"\n".join(lines)
    return b"".join(tokens)


def outcome(parser, seconds):
    """The word "answer" or "refusal", or else what went wrong."""
    signal.setitimer(signal.ITIMER_PROF, seconds)
    faulthandler.dump_traceback_later(20 * seconds, exit=True)
    try:
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", qk.QecKitWarning)
            parser.read()
    except qk.QecKitError as error:
        is_clear = 20 < len(str(error)) < LONGEST_MESSAGE
        return "refusal" if is_clear else f"unclear message: {re.sub('[0-9]', '', str(error))[:40]}"
    except (Exception, TooSlow) as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = [it for it in frames if Path(it.filename).is_relative_to(qk.__path__[0])]
        last = (ours or frames)[-1]
        return f"{type(error).__name__} in {Path(last.filename).name}:{last.lineno}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        faulthandler.cancel_dump_traceback_later()
    return "answer"


def fuzz(name, parser, seed, count, seconds):
    samples = [it.encode() if isinstance(it, str) else it for it in parser.samples]
    for sample in samples:  # Each must be read. This also compiles, before any clock runs.
        INPUT.write_bytes(sample)
        with warnings.catch_warnings(action="ignore"):
            parser.read()
    start = time.process_time()
    rng, tally, findings = random.Random(f"{name} {seed}"), {"answer": 0, "refusal": 0}, {}
    for _ in range(count * len(samples)):
        data = rng.choice(samples)
        for _ in range(rng.choice([1, 1, 2, 4])):
            data = mutated(data, rng.choice(samples), rng)[:50_000]
        INPUT.write_bytes(data)
        found = outcome(parser, seconds)
        if found in tally:
            tally[found] += 1
        else:
            findings[found] = min(findings.get(found, repr(data)), repr(data), key=len)
    return tally | {"seconds": round(time.process_time() - start, 1), "findings": findings}


def _interrupt(*_):
    raise TooSlow


def main():
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("names", nargs="*", help="The parsers. The default is all.")
    flags.add_argument("--seed", type=int, default=0)
    flags.add_argument("--count", type=int, default=40, help="Inputs for each sample.")
    flags.add_argument("--seconds", type=float, default=10, help="Processor time for one input.")
    given = flags.parse_args()
    if sys.platform == "linux":  # macOS refuses this limit.
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGPROF, _interrupt)
    faulthandler.enable()
    for name, parser in parsers().items():
        if name in given.names or not given.names:
            report = fuzz(name, parser, given.seed, given.count, given.seconds)
            print(json.dumps({"parser": name} | report), flush=True)


if __name__ == "__main__":
    main()
