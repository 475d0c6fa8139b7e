"""Families against their published parameters."""

import pytest

import qeckit as qk


@pytest.mark.parametrize(("rows", "columns"), [(2, 3), (3, 5), (5, 3), (4, 3), (2, 6)])
def test_rectangular_codes_have_a_distance_for_each_side(rows, columns):
    surface = qk.load_code(f"surface:{rows}x{columns}")
    xzzx = qk.load_code(f"xzzx:{rows}x{columns}")
    assert (surface.n, surface.k) == (xzzx.n, xzzx.k) == (rows * columns, 1)
    found = qk.distance(surface, workers=1)
    assert (found.x.upper, found.z.upper) == (rows, columns)
    assert qk.distance(xzzx, workers=1).upper == min(rows, columns)
    faces = [str(face)[1:].replace("I", "") for face in xzzx.generators if face.weight == 4]
    assert faces == ["XZZX"] * ((rows - 1) * (columns - 1))


def test_a_square_is_a_rectangle():
    assert qk.load_code("surface:3x3") == qk.load_code("surface:3")


@pytest.mark.parametrize("name", ["surface:1x5", "xzzx:3x", "surface:9999x9999", "toric:3x5"])
def test_sizes_that_do_not_exist_are_named(name):
    with pytest.raises(qk.QecKitError, match=f"There is no code '{name}'"):
        qk.load_code(name)
