"""One point of a logical error rate curve."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

from qeckit.decoders.protocol import LISTED_FAULTS
from qeckit.errors import QecKitError, shorten
from qeckit.estimation import rates


@dataclass(frozen=True, kw_only=True)
class Result:
    """A logical error rate, and how it was found. What does not apply is None.

    `rate` is the probability per shot that any of the `tracked` logical operators is wrong after
    decoding. `low` and `high` are a 95% interval, and equal `rate` when it is exact. `d` is the
    code's distance where that is proven. With perfect measurement, `effective_distance` counts
    only the errors that the noise makes. `stopped_by` says what ended a run. With `postselect`,
    `rate` is among the shots that were kept. A rare-event estimate comes from `replicas`
    independent runs, and should not be published unless it is `converged`.

    >>> import qeckit as qk
    >>> result = qk.simulate("bit-flip", noise="bit-flip", p=0.1)[0]
    >>> result.method, result.decoder, round(result.rate, 9)
    ('exact', 'ml', 0.028)
    """

    code: str
    noise: str | None = None
    p: float | None = None
    rounds: int | None = None
    basis: str | None = None
    decoder: str | None
    method: str
    shots: int | None = None
    errors: int | None = None
    rate: float
    low: float
    high: float
    seed: int | None = None
    circuit_distance: dict[str, Any] | None = field(default=None, hash=False)
    discards: int | None = None
    bias: float | None = None
    extraction: str | None = None
    n: int | None = None
    k: int | None = None
    d: int | None = None
    effective_distance: int | None = None
    tracked: int = 1
    stopped_by: str | None = None
    decoder_options: dict[str, Any] = field(default_factory=dict, hash=False)
    postselect: bool = False
    discard_rate: float | None = None
    replicas: int | None = None
    converged: bool | None = None
    seconds: float | None = field(default=None, compare=False)

    @property
    def rate_per_round(self) -> float | None:
        """The rate of one round that would add up to `rate`."""
        return self.rounds and rates.rate_per_round(self.rate, self.rounds, self.tracked)

    @property
    def rate_per_logical_qubit(self) -> float | None:
        """The rate per shot of one logical qubit, if the k of them failed independently."""
        return self.k and rates.any_of(self.rate, 1 / self.k)

    @property
    def rate_per_round_per_logical_qubit(self) -> float | None:
        """The same share of `rate_per_round`."""
        per_round = self.rate_per_round
        return None if per_round is None or not self.k else rates.any_of(per_round, 1 / self.k)

    @property
    def saturated(self) -> bool:
        """Whether `rate` may be that of guessing, so that `rate_per_round` means little."""
        return rates.is_saturated(self.high, self.rounds or 1, self.tracked)

    def _repr_html_(self) -> str:
        from qeckit.estimation.result_tables import Results

        return Results([self])._repr_html_()

    def to_json(self) -> dict[str, Any]:
        """The attributes as plain values, as `qeckit simulate --json` prints them.

        >>> import qeckit as qk
        >>> qk.simulate("steane", p=0.01)[0].to_json()["rounds"]
        1
        """
        values = {name: getattr(self, name) for name in (*FIELDS, *_DERIVED)}
        if self.bias == float("inf"):
            values["bias"] = "inf"
        return values


FIELDS = tuple(item.name for item in fields(Result))
_DERIVED = (
    "rate_per_round",
    "rate_per_logical_qubit",
    "rate_per_round_per_logical_qubit",
    "saturated",
)


def counted(shots: int, errors: int, discards: int | None) -> dict[str, Any]:
    """The attributes of a sampled result that follow from its counts."""
    rate, low, high = rates.binomial_estimate(errors, shots - (discards or 0))
    discard_rate = discards / shots if discards is not None and shots else None
    counts = {"shots": shots, "errors": errors, "discards": discards}
    return counts | {"rate": rate, "low": low, "high": high, "discard_rate": discard_rate}


def as_results(results: Iterable[Result] | Result) -> list[Result]:
    """A list of the results that a user gave."""
    is_text = isinstance(results, str)
    listed: list[Any] = [*results] if isinstance(results, Iterable) and not is_text else [results]
    for item in listed:
        if not isinstance(item, Result):
            raise QecKitError(
                f"{shorten(repr(item))} is no result. Give what simulate or load_results returns."
            )
    return listed


def curve_options(item: Result) -> dict[str, Any]:
    """The decoder's options without the one that `auto` changes with p."""
    return {key: value for key, value in item.decoder_options.items() if key != LISTED_FAULTS}


def curves(results: Iterable[Result]) -> list[list[Result]]:
    """The results grouped by everything but p, each group in order of p."""
    groups: dict[object, list[Result]] = {}
    for item in as_results(results):
        key = (
            item.code,
            item.n,
            item.k,
            item.d,
            item.noise,
            item.bias,
            item.rounds,
            item.basis,
            item.extraction,
            item.decoder,
            str(sorted(curve_options(item).items())),
            item.postselect,
        )
        groups.setdefault(key, []).append(item)
    return [sorted(group, key=lambda item: item.p or 0.0) for group in groups.values()]


def settings_of(item: Result) -> list[str | None]:
    """The noise, rounds, basis and decoder of a result, in words."""
    bias = "" if item.bias is None else f" (bias {item.bias:g})"
    return [
        item.noise and f"{item.noise}{bias} noise",
        None if item.rounds is None else f"{item.rounds} round{'s' * (item.rounds != 1)}",
        f"{item.basis.upper()} basis" if item.basis in ("x", "z") else None,
        item.extraction and f"{item.extraction} extraction",
        "post-selected" if item.postselect else item.decoder and f"{item.decoder} decoder",
    ]


def name_with_parameters(item: Result, name: str) -> str:
    """A name followed by [[n,k,d]], or by as much of that as is known."""
    known = ",".join(str(value) for value in (item.n, item.k, item.d) if value is not None)
    if item.n is None or item.k is None:
        return name if item.d is None else f"{name}, d = {item.d}"
    return f"{name} [[{known}]]"
