"""From names, files and keywords to experiments, and to the error rates at which they run."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qeckit.api.detectors import annotated
from qeckit.api.loading import (
    CircuitSource,
    check_several_codes,
    is_code_file,
    is_typed_sparse,
    load_experiment_source,
)
from qeckit.api.logical import read_program
from qeckit.codes.subsystem_code import AnyCode
from qeckit.decoders.screening import DetectorRanges
from qeckit.experiments.experiment import CircuitExperiment, Experiment, ModelExperiment
from qeckit.experiments.logical.experiment import LogicalExperiment
from qeckit.experiments.logical.program import Program
from qeckit.experiments.memory import MemoryExperiment
from qeckit.extraction.checks import WrittenSchedule
from qeckit.extraction.selection import STYLES
from qeckit.faults.gauge_detectors import gauge_detectors, without_gauge_detectors
from qeckit.faults.model import require_observables
from qeckit.formats.schedules import ScheduleSource, read_schedule
from qeckit.noise.models import NoiseSpecification
from qeckit.results.curves import unique_name
from qeckit.support.errors import (
    QecKitError,
    QecKitWarning,
    check_choice,
    check_integer,
    check_probability,
    report_ignored,
    shorten,
)
from qeckit.support.files import naming

_MOST_RATES = 10_000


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


def rates_of(
    noise: NoiseSpecification, p: str | float | Iterable[float] | None
) -> Sequence[float | None]:
    """Those that are given, or else a useful range. Noise with fixed rates has only None."""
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


def _check_reading(
    sources: Sequence[object],
    loaded: Sequence[AnyCode | Experiment],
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


def _warn_of_perfect_extraction(noise: NoiseSpecification, style: str, has_schedule: bool) -> None:
    """The circuit is built as asked, so this is never refused. But its rate cannot show that."""
    if style in ("auto", "bare") and not has_schedule:
        return
    what = "The schedule" if has_schedule else f"The extraction '{style}'"
    message = (
        f"{what} changes no rate, since the noise '{noise}' measures perfectly. To compare "
        "circuits, use `noise='circuit'`."
    )
    warnings.warn(message, QecKitWarning, stacklevel=4)


@dataclass(frozen=True, kw_only=True)
class ExperimentOptions:
    """The keywords that say how a source becomes an experiment.

    Only noise that the user left at its default gives way to the faults of a circuit or a model.
    """

    noise: NoiseSpecification
    is_noise_given: bool
    rounds: int | None = None
    basis: str = "both"
    extraction: str = "auto"
    max_qubits: int | None = None
    schedule: ScheduleSource | None = None
    logical: CircuitSource | None = None

    def experiment(self, source: AnyCode | Experiment) -> Experiment:
        """A code's memory or program, or a circuit or a model with the noise that it may take."""
        if self.logical is not None:
            return self._logical_experiment(source)
        if isinstance(source, AnyCode):
            return MemoryExperiment(
                source,
                self.noise,
                rounds=self.rounds,
                basis=self.basis,
                style=self.extraction,
                schedule=self._written_schedule,
                max_qubits=self.max_qubits,
            )
        if self.schedule is not None:
            raise QecKitError(
                f"A schedule says how to build a code's circuit, and {source.name} is a circuit "
                "already, or its model. Leave out `schedule`."
            )
        if isinstance(source, CircuitExperiment):
            noise = self.noise if self.is_noise_given else None
            return CircuitExperiment(source.name, source.circuit, noise, self.rounds)
        if not isinstance(source, ModelExperiment):
            return copy.copy(source)
        if self.is_noise_given:
            raise QecKitError(
                f"{source.name} is a detector error model, whose probabilities are its own. "
                "Leave out `p`, `noise` and `calibration`."
            )
        return ModelExperiment(source.name, source.model, self.rounds)

    def _logical_experiment(self, source: AnyCode | Experiment) -> LogicalExperiment:
        if not isinstance(source, AnyCode):
            raise QecKitError(
                f"A logical program runs on a code, and {source.name} is a circuit already, or its "
                "model. Leave out `logical`."
            )
        if self.basis != "both":
            raise QecKitError(
                "A logical program has its own resets and measurements, so it takes no `basis`. "
                "Leave it out."
            )
        return LogicalExperiment(
            source,
            self._program,
            self.noise,
            rounds=self.rounds,
            style=self.extraction,
            schedule=self._written_schedule,
            max_qubits=self.max_qubits,
        )

    @cached_property
    def _program(self) -> Program:
        return read_program(self.logical)

    @cached_property
    def _written_schedule(self) -> WrittenSchedule | None:
        return None if self.schedule is None else read_schedule(self.schedule)


def load_sources(
    sources: Sequence[Any], gauge: bool, first_qubit: int
) -> list[AnyCode | Experiment]:
    """The codes, circuits and models that are named."""
    check_several_codes(sources)
    loaded = [load_experiment_source(it, gauge=gauge, first_qubit=first_qubit) for it in sources]
    _check_reading(sources, loaded, gauge=gauge, first_qubit=first_qubit)
    return loaded


def with_annotations(
    sources: list[AnyCode | Experiment], is_asked: bool
) -> list[AnyCode | Experiment]:
    """The sources, with detectors found for each circuit that has none, or for all if asked."""
    if is_asked and not any(isinstance(source, CircuitExperiment) for source in sources):
        report_ignored("annotate", "it is for a circuit, and none was given")
    return [
        CircuitExperiment(it.name, annotated(it.name, it.circuit, is_asked))
        if isinstance(it, CircuitExperiment)
        else it
        for it in sources
    ]


def allowing_gauge_detectors(
    sources: list[AnyCode | Experiment], postselected: DetectorRanges = ()
) -> list[AnyCode | Experiment]:
    """The sources, in whose circuits only the parities of gauge detectors are left."""
    if not any(isinstance(source, CircuitExperiment) for source in sources):
        report_ignored("allow_gauge_detectors", "it is for a circuit, and none was given")
    return [
        _without_gauge(it, postselected) if isinstance(it, CircuitExperiment) else it
        for it in sources
    ]


def _without_gauge(source: CircuitExperiment, postselected: DetectorRanges) -> CircuitExperiment:
    with naming(source.name):
        for detector in gauge_detectors(source.circuit) if postselected else ():
            if any(first <= detector <= last for first, last in postselected):
                raise QecKitError(
                    f"Detector {detector} is random even without noise, so it says nothing of a "
                    "shot's faults. Leave it out of `postselect_detectors`."
                )
        return CircuitExperiment(source.name, without_gauge_detectors(source.circuit))


def extraction_styles(extraction: str | Iterable[str]) -> list[str]:
    """One style or several, each of them once."""
    is_list = isinstance(extraction, Iterable) and not isinstance(extraction, str)
    given = list(extraction) if is_list else [extraction]
    if not given:
        raise QecKitError("`extraction` is an empty list. Name a style, or leave it out.")
    return list(dict.fromkeys(check_choice("extraction style", it, STYLES) for it in given))


def runnable_experiments(
    sources: list[AnyCode | Experiment],
    options: ExperimentOptions,
    p: float | None,
    styles: Sequence[str] | None = None,
) -> list[Experiment]:
    """Experiments with faults and observables at this p, under names that tell them apart.

    A code gets one for each of the `styles`, if those stand in for the options' one. All input is
    checked here, before any slow work starts.
    """
    if options.rounds is not None:
        options = replace(options, rounds=check_integer("The number of rounds", options.rounds, 1))
    has_codes = any(isinstance(source, AnyCode) for source in sources)
    styles = [options.extraction] if styles is None else list(styles)
    if not has_codes and options.max_qubits is not None:
        raise QecKitError(
            "`max_qubits` says how to build a code's circuit, and a circuit was given. "
            "Leave it out."
        )
    if not has_codes and (options.basis, styles) != ("both", ["auto"]):
        raise QecKitError(
            "`basis` and `extraction` say how to build a code's circuit, and a circuit was given. "
            "Leave them out."
        )
    for style in styles if has_codes and options.noise.measures_perfectly else ():
        _warn_of_perfect_extraction(options.noise, style, options.schedule is not None)
    variants = [replace(options, extraction=style) for style in styles]
    experiments, names = [], dict[str, object]()
    for source in sources:
        for variant in variants if isinstance(source, AnyCode) else variants[:1]:
            experiments.append(experiment := variant.experiment(source))
            if isinstance(experiment, CircuitExperiment):
                _check_runnable(experiment, p)
            if isinstance(experiment, LogicalExperiment) and not experiment.program.observables:
                raise QecKitError(
                    "No sum of the logical program's results is deterministic, so nothing can "
                    "fail. Measure something whose value is known."
                )
            content = source if isinstance(source, AnyCode) else source.identity
            experiment.name = unique_name(experiment.name, content, names)
    return experiments


def _check_runnable(experiment: CircuitExperiment, p: float | None) -> None:
    with naming(experiment.name):
        require_observables(experiment.circuit)
        if experiment.noise is None and not experiment.circuit.is_noisy:
            raise QecKitError("The circuit has no noise. Add some with `add_noise`.")
    experiment.at(p)
