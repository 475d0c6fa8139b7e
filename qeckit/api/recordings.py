"""From names and keywords to what some recorded shots are of, and to their open files."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from qeckit.api.detectors import annotated
from qeckit.api.loading import load_circuit_or_model
from qeckit.api.noise import noise_specification
from qeckit.circuits.circuit import Circuit
from qeckit.collection.points import Point
from qeckit.experiments.experiment import CircuitExperiment, ModelExperiment
from qeckit.faults.gauge_detectors import without_gauge_detectors
from qeckit.faults.model import FaultModel
from qeckit.formats.shots.files import open_shots
from qeckit.laboratory.recording import RecordedEvents, RecordedResults, Recording
from qeckit.noise.models import NoiseModel, NoiseSpecification
from qeckit.support.errors import QecKitError, QecKitWarning, report_ignored
from qeckit.support.files import FilePath, naming


class Subject(NamedTuple):
    """`faults` are what a decoder assumes. `circuit` gives raw results their meaning."""

    point: Point
    faults: Circuit | FaultModel
    circuit: Circuit | None


class Priors(NamedTuple):
    """The keywords that say how likely each fault is."""

    noise: str | NoiseModel | None
    p: float | None
    bias: float | None
    erasure_fraction: float | None
    calibration: FilePath | None
    model: object = None

    def _specification(self) -> NoiseSpecification | None:
        noise, p, bias, fraction, calibration, _ = self
        if all(it is None for it in (noise, p, bias, fraction, calibration)):
            return None
        if self.model is not None:
            raise QecKitError(
                "`priors` has probabilities of its own. Leave out `noise`, `p` and `calibration`."
            )
        specification = noise_specification(noise, "circuit", p, bias, fraction, calibration)
        specification.at(p)
        return specification

    def subject(
        self,
        source: object,
        annotate: bool,
        allows_gauges: bool,
        rounds: int | None = None,
        default_p: float | None = None,
    ) -> Subject:
        """The circuit or the model with these priors. With none, circuit noise at `default_p`."""
        noise, loaded, p = self._specification(), load_circuit_or_model(source), self.p
        if isinstance(loaded, ModelExperiment):
            if noise is not None or self.model is not None:
                raise QecKitError(
                    f"{loaded.name} is a detector error model, whose probabilities are its own. "
                    "Leave out `noise`, `p`, `calibration` and `priors`."
                )
            for keyword, is_given in {
                "annotate": annotate,
                "allow_gauge_detectors": allows_gauges,
            }.items():
                if is_given:
                    report_ignored(keyword, f"{loaded.name} is an error model, and no circuit")
            experiment = ModelExperiment(loaded.name, loaded.model, rounds)
            return Subject(Point(experiment, None), loaded.model, None)
        circuit = annotated(loaded.name, loaded.circuit, annotate)
        if self.model is not None:
            model = _model_for(loaded.name, circuit, self.model)
            return Subject(Point(ModelExperiment(loaded.name, model, rounds), None), model, circuit)
        if default_p is not None and noise is None and not circuit.is_noisy:
            noise, p = NoiseSpecification.parse("circuit"), default_p
            message = f"{loaded.name} has no noise, so the given model is circuit noise at p = {p}."
            warnings.warn(message, QecKitWarning, stacklevel=3)
        return _of_circuit(CircuitExperiment(loaded.name, circuit, noise, rounds), p, allows_gauges)


def _of_circuit(experiment: CircuitExperiment, p: float | None, allows_gauges: bool) -> Subject:
    circuit = experiment.at(p)
    if not circuit.is_noisy:
        raise QecKitError(
            f"{experiment.name} has no noise, so it says nothing of how likely each fault is. "
            "Give `noise='circuit'` with `p`, or `calibration`, or a circuit with noise."
        )
    if not allows_gauges:
        return Subject(Point(experiment, p), circuit, circuit)
    with naming(experiment.name):
        model = FaultModel.from_circuit(circuit, allow_gauge_detectors=True)
        # Only the deterministic parities have a distance.
        labelled = without_gauge_detectors(experiment.circuit)
    relabelled = CircuitExperiment(experiment.name, labelled, experiment.noise, experiment.rounds)
    return Subject(Point(relabelled, p), model, circuit)


def _model_for(name: str, circuit: Circuit, priors: object) -> FaultModel:
    loaded = load_circuit_or_model(priors)
    if not isinstance(loaded, ModelExperiment):
        raise QecKitError(
            f"`priors` is the circuit {loaded.name}. Give an error model, or a .dem file."
        )
    model = loaded.model
    sizes = [(it.num_detectors, it.num_observables) for it in (circuit, model)]
    if sizes[0] != sizes[1]:
        raise QecKitError(
            "{} has {} detectors and {} observables, but {} has {} and {}. Give the priors that "
            "were fitted to this circuit.".format(name, *sizes[0], loaded.name, *sizes[1])
        )
    if any((places := model.detector_coordinates()).values()):
        own = circuit.to_stim().get_detector_coordinates()
        if any(own.values()) and own != places:
            message = (
                f"The detectors of {loaded.name} have other coordinates than those of {name}. "
                "Check that these priors are of this circuit."
            )
            warnings.warn(message, QecKitWarning, stacklevel=4)
    return model


@dataclass(frozen=True)
class ShotFiles:
    """The keywords that name the files of one run. They are checked against each other."""

    events: FilePath | None
    measurements: FilePath | None
    format: str | None
    sweep: FilePath | None
    sweep_format: str | None
    observables: FilePath | None = None
    observables_format: str | None = None
    appended: bool = False

    def __post_init__(self) -> None:
        if (self.events is None) == (self.measurements is None):
            raise QecKitError(
                "Give one file of shots: detection events with `shots`, or raw results with "
                "`measurements`."
            )
        if self.observables is not None and self.appended:
            raise QecKitError(
                "`obs_in` and `appended_observables` both give the observables. Give one."
            )
        if self.measurements is not None and (self.observables is not None or self.appended):
            raise QecKitError(
                "The observables come from `measurements`. Leave out `obs_in` and "
                "`appended_observables`."
            )
        if self.sweep is not None and self.measurements is None:
            raise QecKitError("Detection events need no sweep bits. Leave out `sweep`.")
        if self.observables is None and self.observables_format is not None:
            report_ignored("obs_in_format", "no file of observables is named")
        if self.sweep is None and self.sweep_format is not None:
            report_ignored("sweep_format", "no file of sweep bits is named")

    @property
    def paths(self) -> list[FilePath | None]:
        """Of all that is read."""
        return [self.events, self.measurements, self.sweep, self.observables]

    @property
    def is_scored(self) -> bool:
        """Whether they give each shot's observables."""
        return self.appended or self.observables is not None or self.measurements is not None

    @contextlib.contextmanager
    def opened(self, subject: Subject) -> Iterator[Recording]:
        """Within this, a refusal of the shots' width gets its remedy."""
        path = self.measurements if self.events is None else self.events
        assert path is not None
        second, form, keyword = self.sweep, self.sweep_format, "sweep_format"
        if self.events is not None:
            second, form, keyword = self.observables, self.observables_format, "obs_in_format"
        with contextlib.ExitStack() as stack:
            main, other = (
                stack.enter_context(open_shots(path, self.format, None, "in_format")),
                None,
            )
            if second is not None:
                default = "01" if main.format == "counts" else main.format
                other = stack.enter_context(open_shots(second, form, default, keyword))
            name, source = subject.point.experiment.name, subject.circuit or subject.faults
            recording: Recording
            if self.events is not None:
                recording = RecordedEvents(source, main, self.appended, other)
            elif isinstance(source, Circuit):
                with naming(name):
                    recording = RecordedResults(source, main, other)
            else:
                raise QecKitError(
                    f"{name} is an error model, which does not say what results make each "
                    "detector. Give the circuit, and to decode it the model with `priors`."
                )
            with recording.advising():
                yield recording
