"""The points of a sweep: each experiment with the labels of its result."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from qeckit.analysis.circuit_distance import CircuitDistance
from qeckit.api.loading import (
    NamedCircuit,
    NamedModel,
    check_several_codes,
    is_code_file,
    is_typed_sparse,
    load_experiment_source,
)
from qeckit.circuits.circuit import Circuit
from qeckit.codes.subsystem_code import AnyCode
from qeckit.collection.options import MemoryLimit, OverrunNotice
from qeckit.collection.resume_store import content_hash
from qeckit.collection.set_up import LABEL_SECONDS, distance_label, model_distance_label
from qeckit.decoders.screening import DetectorRanges
from qeckit.estimation.task import BudgetBy, model_digest
from qeckit.experiments.memory import MemoryPlan
from qeckit.extraction.checks import WrittenSchedule
from qeckit.extraction.given_schedule import written_schedule
from qeckit.faults.gauge_detectors import gauge_detectors, without_gauge_detectors
from qeckit.faults.model import FaultModel, require_observables
from qeckit.noise.insertion import with_noise
from qeckit.noise.models import NoiseSpecification
from qeckit.results.curves import unique_name
from qeckit.results.labels import CodeLabels, Labels
from qeckit.support.errors import (
    QecKitError,
    QecKitWarning,
    check_integer,
    check_probability,
    report_ignored,
    shorten,
)
from qeckit.support.files import naming

_MOST_RATES = 10_000


@dataclass(frozen=True)
class Point:
    """The circuit is built when its turn comes, so a sweep holds one at a time.

    `subject` is a hash of the circuit, or of the code and the user's schedule if there is one.
    The points of a curve share it.
    """

    labels: Labels
    subject: str
    generators: list[str] | None
    build: Callable[[], Circuit | FaultModel]
    circuit_distance: Callable[[], CircuitDistance | None]
    circuit_at: Callable[[float | None], Circuit | FaultModel] | None = None

    @property
    def budget_by(self) -> BudgetBy:
        """What gives a fault its kind: the noise model if one made it, and else its instruction."""
        return "instruction" if self.labels.noise is None else "rate"

    @property
    def title(self) -> str:
        """A short name for the progress line."""
        name = shorten(self.labels.code, 24)
        return name if self.labels.p is None else f"{name} p={self.labels.p:.3g}"


def parse_rates(p: str | float | Iterable[float]) -> list[float]:
    """Error rates from a number, a list, or text: `0.01`, `0.001,0.01` or `1e-4:1e-1:10`."""
    values: list[Any] = list(p) if np.iterable(p) and not isinstance(p, str) else [p]
    if isinstance(p, str):
        try:
            values = [value for part in p.split(",") for value in _expand(part)]
        except QecKitError:
            raise
        except ValueError:
            values = []
    if not values:
        raise QecKitError(
            f"p is '{shorten(p)}'. Give a rate (0.01), a list (0.001,0.01), or the ends and size "
            f"of a log-spaced range above 0 (1e-4:1e-1:10), of 2 to {_MOST_RATES:,} values."
        )
    return [check_probability("p", value) for value in values]


def _expand(part: str) -> list[float]:
    if ":" not in part:
        return [float(part)]
    first, last, count = part.split(":")
    ends = [check_probability("p", float(end)) for end in (first, last)]
    if min(ends) == 0 or not 2 <= int(count) <= _MOST_RATES:
        raise ValueError
    # Rounding keeps 0.01 from becoming 0.010000000000000002, on any machine.
    return [float(f"{value:.12g}") for value in np.geomspace(ends[0], ends[1], int(count))]


def _useful_rates(noise: NoiseSpecification) -> list[float]:
    """A range that holds the usual thresholds and pseudo-thresholds of the noise model."""
    if noise.faulty_operations == {"data_erasure"}:
        span = "0.02:0.6:16"
    elif noise.measures_perfectly:
        span = "1e-3:0.3:16"
    elif noise.is_phenomenological:
        span = "1e-3:0.05:8"
    else:
        span = "1e-4:1e-2:7"
    # Under data_x=5p the same things happen at a fifth of the p.
    scale = 1.0 if noise.is_circuit_level else max(1.0, noise.largest_multiple)
    rates = [float(f"{rate / scale:.2g}") for rate in parse_rates(span)]
    return [rate for rate in rates if _can_take(noise, rate)] or rates


def _can_take(noise: NoiseSpecification, p: float) -> bool:
    try:
        noise.at(p)
    except QecKitError:
        return False
    return True


def _rates(
    noise: NoiseSpecification, p: str | float | Iterable[float] | None
) -> Sequence[float | None]:
    rates: Sequence[float | None]
    if p is not None:
        rates = parse_rates(p)
    elif noise.depends_on_p:
        rates = _useful_rates(noise)
    else:
        rates = [None]
    for rate in rates:
        noise.at(rate)  # refuses a rate that the model cannot take
    return rates


def _curve(
    labels: Labels,
    source: MemoryPlan | Circuit,
    build: Callable[[float | None], Circuit],
    rates: Sequence[float | None],
    memory: MemoryLimit,
) -> list[Point]:
    plan, generators = None, None
    if isinstance(source, MemoryPlan):
        plan = source
        generators = [generator.sparse() for generator in plan.code.generators]
        # Stored results know a code with no generators by the empty text.
        subject = content_hash(generators or "")
        if plan.gauge is not None:
            generators = [generator.sparse() for generator in plan.gauge.code.gauge_generators]
            subject = content_hash("gauge", generators)
        if plan.given is not None:
            subject = content_hash(subject, astuple(written_schedule(plan.extraction)))
    else:
        subject = content_hash(str(source))
    # Between 0 and 1, p changes no fault's effect, so one search serves the curve.
    typical = min((rate for rate in rates if rate), default=rates[0])

    @cache
    def distance() -> CircuitDistance | None:
        if plan and plan.measures_perfectly:
            return None
        return distance_label(build(typical), plan, typical, memory)

    return [
        Point(replace(labels, p=rate), subject, generators, partial(build, rate), distance, build)
        for rate in rates
    ]


def _extraction_label(plan: MemoryPlan) -> str | None:
    """The style, wherever it can change a rate. Even with perfect gates, more ancillas do."""
    if plan.has_hooks:
        return plan.extraction.style
    if plan.measures_perfectly or plan.extraction.style == "bare":
        return None
    return plan.extraction.style


def code_points(
    plan: MemoryPlan, name: str, rates: Sequence[float | None], memory: MemoryLimit
) -> list[Point]:
    """The points of one code's curve."""
    labels = Labels(
        code=name,
        noise=plan.noise.name,
        bias=plan.noise.bias,
        erasure_fraction=plan.noise.erasure_fraction,
        rounds=plan.rounds,
        of_code=CodeLabels(
            basis=plan.basis,
            extraction=_extraction_label(plan),
            schedule=None if plan.given is None else plan.given.name,
            n=plan.code.n,
            k=plan.code.k,
            d=plan.distance.upper if plan.distance.exact else None,
            effective_distance=plan.effective_distance,
        ),
    )
    return _curve(labels, plan, plan.circuit, rates, memory)


def _announced_points(
    plan: MemoryPlan,
    name: str,
    rates: Sequence[float | None],
    memory: MemoryLimit,
    notice: OverrunNotice,
) -> list[Point]:
    if seconds := plan.scheduling_seconds:
        notice.expect(name, seconds + LABEL_SECONDS)
    return code_points(plan, name, rates, memory)


def _model_points(
    source: NamedModel, rounds: int | None, names: dict[str, object], memory: MemoryLimit
) -> list[Point]:
    """The one point of a detector error model."""
    subject = content_hash(model_digest(source.model))
    labels = Labels(code=unique_name(source.name, subject, names), rounds=rounds)
    distance = cache(partial(model_distance_label, source.model, memory))
    return [Point(labels, subject, None, lambda: source.model, distance)]


def _allowing_gauge_detectors(
    source: AnyCode | NamedCircuit | NamedModel, postselected: DetectorRanges
) -> AnyCode | NamedCircuit | NamedModel:
    if not isinstance(source, NamedCircuit):
        return source
    with naming(source.name):
        for detector in gauge_detectors(source.circuit) if postselected else ():
            if any(first <= detector <= last for first, last in postselected):
                raise QecKitError(
                    f"Detector {detector} is random even without noise, so it says nothing of a "
                    "shot's faults. Leave it out of --postselect-detectors."
                )
        return NamedCircuit(source.name, without_gauge_detectors(source.circuit))


def plan_points(
    sources: list[Any],
    noise: NoiseSpecification,
    p: str | float | Iterable[float] | None,
    rounds: int | None,
    basis: str,
    extraction: str,
    memory: MemoryLimit,
    notice: OverrunNotice,
    *,
    noise_is_default: bool = False,
    schedule: WrittenSchedule | None = None,
    gauge: bool = False,
    first_qubit: int = 0,
    allow_gauge_detectors: bool = False,
    postselected: DetectorRanges = (),
) -> list[Point]:
    """Every point of a sweep. All input is checked before any slow work starts.

    Only noise that the user left at its default gives way to a circuit's own.
    """
    rates = _rates(noise, p)
    noise_was_given = p is not None or not noise_is_default
    rounds = None if rounds is None else check_integer("The number of rounds", rounds, 1)
    names: dict[str, object] = {}
    curves: list[Callable[[], list[Point]]] = []
    check_several_codes(sources)
    loaded = [
        load_experiment_source(source, gauge=gauge, first_qubit=first_qubit) for source in sources
    ]
    check_reading(sources, loaded, gauge=gauge, first_qubit=first_qubit)
    if allow_gauge_detectors:
        if not any(isinstance(source, NamedCircuit) for source in loaded):
            report_ignored("allow_gauge_detectors", "it is for a circuit, and none was given")
        loaded = [_allowing_gauge_detectors(source, postselected) for source in loaded]
    has_codes = any(isinstance(source, AnyCode) for source in loaded)
    if not has_codes and (basis, extraction) != ("both", "auto"):
        raise QecKitError(
            "--basis and --extraction say how to build a code's circuit, and a circuit was given. "
            "Leave them out."
        )
    if has_codes and noise.measures_perfectly:
        warn_of_perfect_extraction(noise, extraction, has_schedule=schedule is not None)
    for source in loaded:
        if isinstance(source, AnyCode):
            plan = MemoryPlan(
                source, noise, rounds=rounds, basis=basis, style=extraction, schedule=schedule
            )
            name = unique_name(source.name or "code", source, names)
            curves.append(partial(_announced_points, plan, name, rates, memory, notice))
            continue
        if schedule is not None:
            raise QecKitError(
                f"A schedule says how to build a code's circuit, and {source.name} is a circuit "
                "already. Leave out --schedule, or simulate the circuit by itself."
            )
        if isinstance(source, NamedModel):
            if noise_was_given:
                raise QecKitError(
                    f"{source.name} is a detector error model, whose probabilities are its own. "
                    "Leave out -p and --noise."
                )
            curves.append(partial(_model_points, source, rounds, names, memory))
            continue
        labels = Labels(code=unique_name(source.name, source.circuit, names), rounds=rounds)
        with naming(source.name):
            require_observables(source.circuit)
            if noise_was_given:
                with_noise(source.circuit, noise, rates[-1])
            elif not source.circuit.is_noisy:
                raise QecKitError(
                    "The circuit has no noise. Add some with --noise circuit -p 0.001."
                )
        if noise_was_given:
            labels = replace(
                labels, noise=noise.name, bias=noise.bias, erasure_fraction=noise.erasure_fraction
            )
        build = partial(_quietly_noisy, source.circuit, noise)
        own_rates = rates if noise_was_given else [None]
        curves.append(partial(_curve, labels, source.circuit, build, own_rates, memory))
    return [point for curve in curves for point in curve()]


def _quietly_noisy(circuit: Circuit, noise: NoiseSpecification, p: float | None) -> Circuit:
    """What `with_noise` assumed was said once, when the input was checked."""
    if circuit.is_noisy:
        return circuit
    with warnings.catch_warnings(action="ignore", category=QecKitWarning):
        return with_noise(circuit, noise, p)


def check_exact_method(
    max_shots: int | None, max_errors: int | None, precision: float | None, seed: int | None
) -> None:
    """Report the settings of sampling, for a sweep whose method is "exact"."""
    limits = {"max_shots": max_shots, "max_errors": max_errors, "precision": precision}
    for keyword, value in limits.items():
        if value is not None:
            report_ignored(keyword, "the method 'exact' draws no shots")
    # A seed asks for repeatable numbers, and exact ones are. So it is never refused.
    if seed is not None:
        message = "The seed is not used, since the method 'exact' draws no shots."
        warnings.warn(message, QecKitWarning, stacklevel=3)


def check_reading(
    sources: Sequence[object],
    loaded: Sequence[AnyCode | NamedCircuit | NamedModel],
    *,
    gauge: bool,
    first_qubit: int,
) -> None:
    """Report the arguments that say how to read a code, if they bear on none of the sources."""
    codes = [given for given, it in zip(sources, loaded, strict=True) if isinstance(it, AnyCode)]
    has_file = any(map(is_code_file, codes))
    if gauge and not codes:
        report_ignored("gauge", "it says how to read a code, and there is none")
    if first_qubit and not has_file and not any(map(is_typed_sparse, codes)):
        report_ignored("first_qubit", "no code is given by sparse Paulis such as 'Z1 Z2'")


def warn_of_perfect_extraction(noise: NoiseSpecification, style: str, has_schedule: bool) -> None:
    """The circuit is built as asked, so this is never refused. But its rate cannot show that."""
    if style not in ("flag", "shor") and not has_schedule:
        return
    what = "The schedule" if has_schedule else f"The extraction '{style}'"
    message = (
        f"{what} changes no rate, since the noise '{noise}' measures perfectly. To compare "
        "circuits, use --noise circuit."
    )
    warnings.warn(message, QecKitWarning, stacklevel=4)
