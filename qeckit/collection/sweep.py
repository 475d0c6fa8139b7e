"""A sweep: each experiment with each decoder at each p."""

from __future__ import annotations

import copy
import secrets
import warnings
from collections.abc import Sequence
from dataclasses import replace

from qeckit.collection.crossings import solve_crossing
from qeckit.collection.options import CollectionOptions
from qeckit.collection.point_run import PointRun
from qeckit.collection.points import LABEL_SECONDS, Point, curve_of
from qeckit.collection.resume_store import ResumeStore
from qeckit.collection.workers.jobs import Workers
from qeckit.decoders.external.plug_in import UNIDENTIFIED
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation.task import Task
from qeckit.experiments.experiment import Experiment
from qeckit.results.tables import Results
from qeckit.support.errors import QecKitWarning
from qeckit.support.progress import Progress


def collect(
    experiments: list[Experiment],
    rates: Sequence[float | None],
    decoders: Sequence[DecoderSpec | None],
    options: CollectionOptions,
    store: ResumeStore,
    workers: Workers,
) -> Results:
    """The results by experiment, then decoder, then p. The decoder None is post-selection."""
    if store.path is not None:
        decoders = [decoder and _never_mistaken(decoder) for decoder in decoders]
    curves = []
    for experiment in experiments:
        if seconds := experiment.set_up_seconds:
            options.notice.expect(experiment.name, seconds + LABEL_SECONDS)
        experiment.labels(None)  # Its searches are no part of any point's time.
        curves.append(curve_of(experiment, rates, options.memory))
    if len(decoders) > 1:
        _try_decoders(curves, [it for it in decoders if it and it.takes_options])
    pairs = [(curve, decoder) for curve in curves for decoder in decoders]
    results, run, total = Results(), None, sum(len(curve) for curve, _ in pairs)
    try:
        with Progress("Points") as progress:
            for curve, decoder in pairs:
                for point in curve:
                    progress.update(f"{len(results)} of {total}", len(results) / total)
                    run = PointRun(point, decoder, options, store, workers)
                    results.append(run.run())
                    run = None
                    options.notice.restart()
                own = results[-len(curve) :]
                results[-len(curve) :] = solve_crossing(own, curve[0], decoder, options, workers)
    except KeyboardInterrupt:
        remedy = " Run it again to resume." if store.path else " With `out`, a run can be resumed."
        message = f"Interrupted after {len(results)} of {total} points.{remedy}"
        warnings.warn(message, QecKitWarning, stacklevel=3)
        results.interrupted = True
        if run is not None and run.result is not None and run.result not in results[-1:]:
            results.append(run.result)
    return results


def _try_decoders(curves: list[list[Point]], decoders: list[DecoderSpec]) -> None:
    """Refuse a decoder or an option that a curve's model rules out, if that is quick to build."""
    for curve in curves if decoders else ():
        task = Task(max(curve, key=lambda point: point.p or 0).build(), None)
        if not task.size.is_large:
            for decoder in decoders:
                decoder.try_on(task.whole_model)


def _never_mistaken(decoder: DecoderSpec) -> DecoderSpec:
    """A plug-in that cannot be told from others gets an identity that no other run has."""
    if (plug_in := decoder.plug_in) is None:
        return decoder
    unknown = [name for name, value in plug_in.options.items() if UNIDENTIFIED in str(value)]
    if not unknown:
        return decoder
    message = (
        f"The attribute '{unknown[0]}' of {plug_in.name} cannot be recorded, so its results are "
        "stored but never resumed. To resume them, name it: qeckit.PlugIn(decoder, 'mine-1')."
    )
    warnings.warn(message, QecKitWarning, stacklevel=5)
    once = copy.copy(plug_in)
    once.options = plug_in.options | {"run": secrets.token_hex(8)}
    return replace(decoder, plug_in=once)
