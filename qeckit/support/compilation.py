"""How hot loops are compiled with numba, and the processor instructions that they may use."""

from __future__ import annotations

import contextlib
import functools
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic
from numpy.typing import NDArray

from qeckit.support.kernel_cache import KernelCache

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels widen their integers with this, so that each is compiled for one signature only.
int64 = cast(Callable[[Any], int], np.int64)

# Without numba's runtime a kernel cannot allocate, so callers pass in every buffer. In return,
# calls between small kernels carry no atomic reference counts, and they compile faster.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function of plain arrays on first use, and keep the machine code on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    # With no writable folder, or no source file to stamp, it is compiled in each process.
    with contextlib.suppress(RuntimeError, OSError):
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """A step of a kernel that is too large to copy into each caller. Python cannot call it."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A step of a kernel, merged into its callers. Python cannot call it."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


def instruction(typing_function: Callable[..., Any]) -> Callable[..., Any]:
    """An operation for kernels that is written in LLVM's own terms."""
    return cast(Callable[..., Any], intrinsic(typing_function))


@instruction
def popcount(_: Any, word: Any) -> Any:
    """The number of set bits of a 64-bit word."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.int64(numba.uint64), generate


@instruction
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a 64-bit word."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 0))

    return numba.int64(numba.uint64), generate


@instruction
def is_raised(_: Any, flag: Any) -> Any:
    """Read flag[0], which another thread may set. A plain read could be hoisted out of a loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return cgutils.is_not_null(builder, builder.load_atomic(data, "monotonic", 1))

    return numba.boolean(flag), generate


# The words that `multiply_rows` takes at a time. LLVM splits them up for older processors.
VECTOR_WORDS = 4


@instruction
def multiply_rows(_: Any, x: Any, z: Any, row: Any, factor: Any) -> Any:
    """Add row `factor` to row `row` of both matrices, whose width is a multiple of VECTOR_WORDS.

    Returns a word with the parity of the old z[row] & x[factor]. Rows of a tableau are so short
    that a loop which LLVM vectorises by itself spends most of its time on the way in and out.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(64), VECTOR_WORDS)
        matrices = [context.make_array(x)(context, builder, item) for item in arguments[:2]]
        width = builder.extract_value(matrices[0].shape, 1)
        starts = [
            builder.bitcast(
                builder.gep(matrix.data, [builder.mul(index, width)]), vector.as_pointer()
            )
            for index in arguments[2:]
            for matrix in matrices
        ]
        crossings = cgutils.alloca_once_value(builder, ir.Constant(vector, None))
        with cgutils.for_range(builder, builder.udiv(width, width.type(VECTOR_WORDS))) as loop:
            places = [builder.gep(start, [loop.index]) for start in starts]
            own_x, own_z, other_x, other_z = (builder.load(place, align=8) for place in places)
            builder.store(
                builder.xor(builder.load(crossings), builder.and_(own_z, other_x)), crossings
            )
            builder.store(builder.xor(own_x, other_x), places[0], align=8)
            builder.store(builder.xor(own_z, other_z), places[1], align=8)
        total = builder.load(crossings)
        lanes = [
            builder.extract_element(total, ir.IntType(32)(lane)) for lane in range(VECTOR_WORDS)
        ]
        return functools.reduce(builder.xor, lanes)

    return numba.uint64(x, z, numba.int64, numba.int64), generate


class _CompilationWatch(event.Listener):  # type: ignore[misc]
    """Says once why the first run is slow, and adds up how long compiling took."""

    def __init__(self) -> None:
        self.announced = False
        self.depth = 0
        self.started = self.seconds = 0.0

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith("qeckit."):
            self.announced = True
            print("qeckit: compiling its inner loops, on first use only...", file=sys.stderr)
        if self.depth == 0:
            self.started = time.monotonic()
        self.depth += 1

    def on_end(self, compilation: Any) -> None:
        if self.depth == 1:
            self.seconds += time.monotonic() - self.started
        self.depth -= 1


_WATCH = _CompilationWatch()
event.register("numba:compile", _WATCH)


@contextlib.contextmanager
def clock_stopped() -> Iterator[None]:
    """For a wait that should use up no time limit."""
    start = time.monotonic()
    try:
        yield
    finally:
        _WATCH.seconds += time.monotonic() - start


def clock() -> float:
    """Seconds on a clock that stands still while numba compiles, for time limits to use."""
    return (_WATCH.started if _WATCH.depth else time.monotonic()) - _WATCH.seconds
