from pathlib import Path

import numpy as np
import pytest

import qeckit as qk

MODEL = "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1 D2\nerror(0.1) D2"
BITS = np.random.default_rng(0).integers(2, size=(50, 4))


def decoded(name, **options):
    Path("m.dem").write_text(MODEL)
    return qk.decode_file("m.dem", name, appended_observables=True, workers=1, **options)


@pytest.mark.parametrize("name", ["shots.01", "shots.txt", "shots.csv"])
@pytest.mark.parametrize("separator", [" ", ",", ", ", "\t", ";"])
@pytest.mark.parametrize("form", ["%d", "%.18e"])
def test_separated_bits_read_as_plain_ones(name, separator, form):
    np.savetxt("plain.01", BITS, "%d", "")
    np.savetxt(name, BITS, form, separator)
    assert decoded(name) == decoded("plain.01")


def test_an_empty_row_is_no_shot():
    Path("s.01").write_text("1,0,0,1\n,,,\n0,0,0,0,\n")
    assert decoded("s.01").shots == 2


@pytest.mark.parametrize("line", ["0,1,10", "0 0.5 1 0", "0,2,0,0"])
def test_other_numbers_are_blamed_on_the_file(line):
    Path("s.01").write_text(f"0 0 0 0\n{line}\n")
    with pytest.raises(qk.QecKitError, match=f"line 2 is '{line}', which is not in the format 01"):
        decoded("s.01")


@pytest.mark.parametrize("text, number", [("a,b,c,d\n0,0,1,1\n", 1), ("0,0,1,1\n0,nan,0,0\n", 2)])
def test_a_table_that_is_not_all_bits_is_refused_with_its_line(text, number):
    Path("s.csv").write_text(text)
    with pytest.raises(qk.QecKitError, match=f"line {number} is .* not in the format 01"):
        decoded("s.csv")


def test_decode_has_the_memory_limit_that_it_advises(command):
    Path("m.dem").write_text(MODEL), Path("s.01").write_text("000\n")
    assert "--memory-limit" in command.error(
        "decode", "m.dem", "--in", "s.01", "--memory-limit", 0.1
    )
    assert command.json("decode", "m.dem", "--in", "s.01", "--memory-limit", 1)["shots"] == 1
