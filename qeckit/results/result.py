"""One point of a logical error rate curve, and its row in a table."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import PurePath
from typing import Any, NamedTuple

from qeckit.analysis.circuit_distance import CircuitDistance
from qeckit.codes.polynomial_codes import NAMED_BY_CONTENT
from qeckit.decoders.protocol import TUNED_ON
from qeckit.decoders.screening import POSTSELECTED
from qeckit.estimation import rates
from qeckit.estimation.error_budget import ShotSums
from qeckit.noise.models import CALIBRATED
from qeckit.support.display import escape, html_table
from qeckit.support.errors import shorten


class Origin(NamedTuple):
    """The hash of a result's point and the seeds of its shots, so that no export counts them twice.

    A row of sinter's CSV has no seeds, and may leave the number of its observables unsaid.
    """

    point: str
    seeds: frozenset[int]
    has_known_observables: bool = True


@dataclass(frozen=True, kw_only=True)
class Result:
    """A logical error rate, and how it was found. What does not apply is None.

    `rate` is the probability per shot that any of the `tracked` logical operators is wrong after
    decoding. `low` and `high` are a 95% interval, and equal `rate` when it is exact. `d` is the
    code's distance where that is proven. With perfect measurement, `effective_distance` counts
    only the errors that the noise makes. `stopped_by` says what ended a run. With `postselect`,
    `rate` is among the shots that were kept. A rare-event estimate comes from `replicas`
    independent runs, and should not be published unless it is `converged`. An `extrapolated` rate
    comes from a fit to the failure spectrum, and is no measurement. If the points of a
    curve shared their work, `tuned_at` is the p that their one decoder was made for. `give_ups`
    are the failures on which the decoder gave no answer. A revision goes up when a new version
    of qeckit changes the decoder's answers or a seed's shots. `schedule` is the name of the user's
    schedule file, or "given" for a mapping. `subject` is a hash of the circuit, or of the code with
    any such schedule, by which curves are told apart. Where ancillas are reused, it ends in a slash
    and the qubit budget. `qubits` are the circuit's physical qubits, without noiseless references.
    `calibration` is the name of such a table, with a hash of its rows. The method "recorded" counts
    shots from a file, and `recording` is a hash of those. Their `noise` and `p` are only priors.
    `program` is the name of a logical program's file, or "given". It has no rate per round.
    Where ancilla blocks are prepared until their checks pass, `rate` is among the accepted blocks.
    `acceptance` is the share that pass, from `acceptance_low` to `acceptance_high`.
    `pseudo_threshold` is the curve's, if `simulate` solved for it. With `budget=True`,
    `error_budget` has ∂ ln rate / ∂ ln p for each kind of fault, and `observable_rates` the rate of
    each observable, all as {"value", "low", "high"}. `metadata` is that of a row of sinter's CSV.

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
    erasure_fraction: float | None = None
    calibration: str | None = None
    extraction: str | None = None
    schedule: str | None = None
    program: str | None = None
    qubits: int | None = field(default=None, compare=False)
    n: int | None = None
    k: int | None = None
    d: int | None = None
    effective_distance: int | None = None
    tracked: int = 1
    stopped_by: str | None = None
    decoder_options: dict[str, Any] = field(default_factory=dict, hash=False)
    postselect: bool = False
    discard_rate: float | None = None
    acceptance: float | None = None
    acceptance_low: float | None = None
    acceptance_high: float | None = None
    replicas: int | None = None
    converged: bool | None = None
    extrapolated: bool = False
    tuned_at: float | None = None
    give_ups: int | None = None
    recording: str | None = None
    decoder_revision: int = 1
    sampler_revision: int = 1
    seconds: float | None = field(default=None, compare=False)
    subject: str | None = field(default=None, compare=False)
    pseudo_threshold: float | None = field(default=None, compare=False)
    error_budget: dict[str, dict[str, float]] | None = field(default=None, hash=False)
    observable_rates: list[dict[str, float]] | None = field(default=None, hash=False)
    # What the budget of a sampled point is worked out from, and extended with.
    shot_sums: ShotSums | None = field(default=None, compare=False, repr=False)
    metadata: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)
    origin: Origin | None = field(default=None, compare=False, repr=False)

    @property
    def rate_per_round(self) -> float | None:
        """The rate of one round that would add up to `rate`."""
        if not self.rounds:
            return None
        return rates.rate_per_round(self.rate, self.rounds, self.tracked)

    @property
    def rate_per_logical_qubit(self) -> float | None:
        """The rate per shot of one logical qubit, if the k of them failed independently."""
        if not self.k or self.program:
            return None
        return rates.any_of(self.rate, 1 / self.k)

    @property
    def rate_per_round_per_logical_qubit(self) -> float | None:
        """The same share of `rate_per_round`."""
        per_round = self.rate_per_round
        if per_round is None or not self.k:
            return None
        return rates.any_of(per_round, 1 / self.k)

    @property
    def saturated(self) -> bool:
        """Whether `rate` may be that of guessing, so that `rate_per_round` means little."""
        return rates.is_saturated(self.high, self.rounds or 1, self.tracked)

    def _repr_html_(self) -> str:
        seeds = [f"<p>{line}</p>" for line in seed_lines([self])]
        return "\n".join([*(it.html() for it in [table_of([self]), *budget_tables(self)]), *seeds])

    def to_json(self) -> dict[str, Any]:
        """The attributes as plain values, as `qeckit simulate --json` prints them.

        >>> import qeckit as qk
        >>> qk.simulate("steane", p=0.01)[0].to_json()["rounds"]
        1
        """
        values = {name: getattr(self, name) for name in (*FIELDS, *DERIVED)}
        if self.bias == float("inf"):
            values["bias"] = "inf"
        if self.erasure_fraction is None:
            del values["erasure_fraction"]
        for name in _ONLY_IF_SET:
            if values[name] is None:
                del values[name]
        if self.observable_rates is None:
            del values["error_budget"], values["observable_rates"]
        if self.metadata:
            values["metadata"] = self.metadata
        return values


FIELDS = tuple(
    it.name for it in fields(Result) if it.name not in ("shot_sums", "metadata", "origin")
)
_ONLY_IF_SET = (
    "calibration",
    "recording",
    "program",
    "acceptance",
    "acceptance_low",
    "acceptance_high",
)
DERIVED = (
    "rate_per_round",
    "rate_per_logical_qubit",
    "rate_per_round_per_logical_qubit",
    "saturated",
)


def circuit_distance_of(item: Result) -> CircuitDistance | None:
    """The bracket that `circuit_distance` holds as plain values."""
    if not item.circuit_distance:
        return None
    return CircuitDistance(item.circuit_distance["lower"], item.circuit_distance["upper"])


def qubit_budget_of(item: Result) -> str:
    """The `max_qubits` for which its circuit reuses ancillas, or else the empty text."""
    return (item.subject or "").partition("/")[2]


def qubits_in_words(items: Sequence[Result]) -> list[str | None]:
    """For each result, its qubits if they tell gadgets of one code apart, or a budget set them."""
    counts: dict[str, set[int]] = {}
    for item in items:
        counts.setdefault(item.code, set()).update([item.qubits] if item.qubits else [])
    return [
        f"{item.qubits} qubits"
        if item.qubits and item.n and (len(counts[item.code]) > 1 or qubit_budget_of(item))
        else None
        for item in items
    ]


def _rounds_in_words(rounds: int) -> str:
    return "1 round" if rounds == 1 else f"{rounds} rounds"


def noise_in_words(item: Result) -> str | None:
    """The noise model of a result with its settings, if it has one."""
    given = {"bias": item.bias, "erasure fraction": item.erasure_fraction}
    details = "".join(f" ({name} {value:g})" for name, value in given.items() if value is not None)
    table = f" from {item.calibration}" if item.calibration else ""
    if table and item.noise != CALIBRATED:
        table = f" with {item.calibration}"
    noun = "priors" if item.recording else "noise"
    return f"{item.noise}{details} {noun}{table}" if item.noise else None


def settings_of(item: Result) -> list[str | None]:
    """The noise, rounds, basis and decoder of a result, in words."""
    watched = item.decoder_options.get(POSTSELECTED)
    decoding = f"{item.decoder} decoder" if item.decoder else None
    if tuned_on := item.decoder_options.get(TUNED_ON):
        decoding = f"{decoding} made for model {tuned_on}"
    return [
        item.program and ("a logical program" if item.program == "given" else item.program),
        noise_in_words(item),
        None if item.rounds is None else _rounds_in_words(item.rounds),
        f"{item.basis.upper()} basis" if item.basis in ("x", "z") else None,
        f"{item.extraction} extraction" if item.extraction else None,
        f"schedule {item.schedule}" if item.schedule else None,
        "post-selected" if item.postselect else decoding,
        f"post-selected on {shorten(watched)}" if watched else None,
    ]


def short_name(item: Result) -> str:
    """The code's name without a file's folders, or the family of one that spells out its code."""
    kind, colon, _ = item.code.partition(":")
    if colon and kind in NAMED_BY_CONTENT:
        return kind
    return item.code if "=" in item.code else PurePath(item.code).name


def are_told_apart(items: Sequence[Result]) -> bool:
    """Whether their short names, with n, k and d, differ wherever their full names do."""
    short = {(short_name(item), item.n, item.k, item.d) for item in items}
    return len(short) >= len({(item.code, item.n, item.k, item.d) for item in items})


def name_with_parameters(item: Result, name: str) -> str:
    """A name followed by [[n,k,d]], or by as much of that as is known."""
    known = ",".join(str(value) for value in (item.n, item.k, item.d) if value is not None)
    if item.n is None or item.k is None:
        return name if item.d is None else f"{name}, d = {item.d}"
    return f"{name} [[{known}]]"


class Table(NamedTuple):
    """The points of one curve under a row of headings."""

    title: str
    rows: list[list[Any]]
    notes: list[str]

    def html(self) -> str:
        """For notebooks and the report."""
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return html_table(self.rows, self.title) + notes


def _remarks(item: Result) -> list[str]:
    remarks = []
    if item.extrapolated and item.rate:
        remarks.append("extrapolated")
    if item.stopped_by == "time_limit":
        remarks.append("time limit")
    if item.stopped_by == "interrupt":
        remarks.append("interrupted")
    if item.converged is False:
        remarks.append("NOT CONVERGED")
    return remarks


def _percent(share: float) -> str:
    """Near 100%, it has two digits of what is left, so that only all reads as all."""
    if 0.99 < share < 1:
        decimals = 1 - math.floor(math.log10(100 * (1 - share)))
        return f"{100 * share:.{decimals}f}%"
    return f"{100 * share:.3g}%"


def _acceptance_in_words(item: Result) -> str | None:
    if item.acceptance is None or item.acceptance_low is None or item.acceptance_high is None:
        return None
    return f"{item.acceptance:.2%} ({item.acceptance_low:.2%} to {item.acceptance_high:.2%})"


def _cells(item: Result) -> dict[str, str | None]:
    def count(value: int | None) -> str | None:
        return None if value is None else f"{value:,}"

    exact = item.method == "exact"
    unseen = item.rate == 0 and item.high > 0

    def rate(value: float | None, applies: bool) -> str | None:
        return f"{value:.3e}" if applies and not unseen and value is not None else None

    if unseen:
        per_shot = f"< {item.high:.2e}"
    elif exact:
        per_shot = f"{item.rate:.6e}"
    else:
        per_shot = f"{item.rate:.3e}"
    many_rounds, many_qubits = (item.rounds or 1) > 1, (item.k or 1) > 1
    return {
        "p": None if item.p is None else f"{item.p:.4g}",
        "rate per shot": per_shot,
        "95% interval per shot": None if exact else f"{item.low:.2e} to {item.high:.2e}",
        "rate per round": "saturated" if item.saturated else rate(item.rate_per_round, many_rounds),
        "per shot per logical qubit": rate(item.rate_per_logical_qubit, many_qubits),
        "method": item.method,
        "failures": count(item.errors),
        "shots": count(item.shots),
        "gave up": count(item.give_ups),
        "discards": count(item.discards),
        "discarded per shot": None if item.discard_rate is None else _percent(item.discard_rate),
        "blocks accepted (95% interval)": _acceptance_in_words(item),
        "note": ", ".join(_remarks(item)) or None,
    }


def table_of(points: list[Result], qubits: str | None = None) -> Table:
    """The columns that apply to any of these points. The words for `qubits` end the title."""
    first, rows, notes = points[0], [_cells(item) for item in points], []
    columns = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    if bracket := circuit_distance_of(first):
        notes.append(f"circuit distance {bracket}")
    for p in sorted({item.tuned_at for item in points if item.tuned_at is not None}):
        notes.append(f"the rare-event points share one decoder tuned at p = {p:.4g}")
    if any(item.extrapolated and item.rate for item in points):
        notes.append(
            "extrapolated rates come from a fit to the failure spectrum, and were not measured"
        )
    settings = ", ".join(filter(None, [*settings_of(first), qubits]))
    title = f"{name_with_parameters(first, first.code)}: {settings}"
    return Table(title, [columns, *([row[name] for name in columns] for row in rows)], notes)


def _estimate_row(name: object, entry: dict[str, float], style: str) -> list[str]:
    if entry["low"] == entry["high"]:
        return [str(name), f"{entry['value']:{style}}"]
    ends = (f"{entry[end]:{style}}" for end in ("low", "high"))
    return [str(name), f"{entry['value']:{style}}", " to ".join(ends)]


def _estimate_table(title: str, headings: list[str], rows: list[list[str]]) -> Table:
    width = max(map(len, rows))
    padded = [row + [""] * (width - len(row)) for row in rows]
    return Table(title, [headings[:width], *padded], [])


def budget_tables(item: Result) -> list[Table]:
    """The kinds of fault, from the most harmful on, and the observables if there are several."""
    tables, place = [], "" if item.p is None else f" at p = {item.p:.4g}"
    if item.error_budget:
        kinds = sorted(item.error_budget.items(), key=lambda kind: -kind[1]["value"])
        rows = [_estimate_row(name, entry, ".3f") for name, entry in kinds]
        headings = ["kind of fault", "d ln (rate per shot) / d ln p", "95% interval"]
        tables.append(_estimate_table(f"error budget{place}", headings, rows))
    if len(item.observable_rates or ()) > 1:
        rows = [_estimate_row(*it, ".2e") for it in enumerate(item.observable_rates or ())]
        headings = ["observable", "rate per shot", "95% interval per shot"]
        tables.append(_estimate_table(f"observables{place}", headings, rows))
    return tables


def seed_lines(results: Iterable[Result]) -> list[str]:
    """One line with the seeds, if any result has one."""
    seeds = sorted({str(item.seed) for item in results if item.seed is not None})
    return [f"seed {', '.join(seeds)}"] if seeds else []
