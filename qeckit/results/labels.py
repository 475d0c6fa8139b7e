"""What a point is called and what was asked of it, all known before it runs."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from qeckit.results.result import Result

_OBSERVABLE = re.compile(r"^ *OBSERVABLE_INCLUDE(?:\[[^\]]*\])?\((\d+)\) +\S", re.MULTILINE)


def count_observables(stim_text: str) -> int:
    """The observables that exist. Stim's own count includes each index that a circuit skips."""
    return max(1, len(set(_OBSERVABLE.findall(stim_text))))


@dataclass(frozen=True, kw_only=True)
class CodeLabels:
    """What is known only of a memory experiment that was built from a code."""

    basis: str
    extraction: str | None
    schedule: str | None = None
    n: int
    k: int
    d: int | None
    effective_distance: int | None


@dataclass(frozen=True, kw_only=True)
class Labels:
    """The fields mean what those of `Result` do. A circuit with its own noise has no `noise`."""

    code: str
    rounds: int | None
    noise: str | None = None
    bias: float | None = None
    erasure_fraction: float | None = None
    p: float | None = None
    of_code: CodeLabels | None = None

    def put_on(self, result: Result) -> Result:
        """The result under these labels. It keeps what it knows of a noise or code they lack."""
        result = replace(result, code=self.code, rounds=self.rounds, p=self.p)
        if self.noise is not None:
            result = replace(
                result, noise=self.noise, bias=self.bias, erasure_fraction=self.erasure_fraction
            )
        if self.of_code is None:
            return result
        return replace(
            result,
            basis=self.of_code.basis,
            extraction=self.of_code.extraction,
            schedule=self.of_code.schedule,
            n=self.of_code.n,
            k=self.of_code.k,
            d=self.of_code.d,
            effective_distance=self.of_code.effective_distance,
        )
