"""Verified logical states: building them, checking a user's, and their error rates."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from qeckit.algebra.randomness import choose_seed
from qeckit.api.loading import CircuitSource, CodeSource, circuit_from, load_stabilizer_code
from qeckit.api.noise import noise_specification
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.layers import takes_time
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation.acceptance import accepted_rate
from qeckit.experiments.preparation import preparation_models
from qeckit.gadgets.verified.proof import Proof, WitnessFault, operations_of, prove, with_checks
from qeckit.gadgets.verified.states import counted_distance, verified_state
from qeckit.gadgets.verified.target import BY_MEASUREMENT, TargetState
from qeckit.noise.calibrated_rule import rule_of
from qeckit.noise.models import NoiseModel, NoiseSpecification
from qeckit.support.errors import (
    QecKitError,
    QecKitWarning,
    check_integer,
    check_positive,
    report_ignored,
)
from qeckit.support.files import FilePath

_DEFAULT_P = 0.001


@dataclass(frozen=True, kw_only=True)
class Preparation:
    """A circuit that prepares a logical state, and what is known of it. What is not is None.

    The data are the first qubits of the noiseless `circuit`, and the state is accepted if none of
    its detectors fires. `depth` counts layers of two-qubit gates.

    It is proven that any s ≤ `faults` faults fire a check, or leave an error whose X part and Z
    part each have weight at most s, up to the stabilizers of the state. If that is fewer than
    `wanted_faults`, `witness` lists one more that fire no check, and whose `heavy_part` is too
    heavy. With no witness, the proof was out of reach.

    Under `noise`, `rate` is the probability that a logical operator of an accepted state is wrong
    after one perfect round and decoding. It and `acceptance` have 95% intervals.

    >>> zero = prepare_state("steane")
    >>> zero.two_qubit_gates, zero.ancillas, zero.faults
    (11, 1, 1)
    """

    circuit: Circuit = field(repr=False, hash=False)
    state: str
    two_qubit_gates: int
    ancillas: int
    checks: int
    depth: int
    faults: int
    wanted_faults: int
    witness: tuple[WitnessFault, ...] | None
    heavy_part: str | None
    noise: str | None = None
    p: float | None = None
    acceptance: float | None = None
    acceptance_low: float | None = None
    acceptance_high: float | None = None
    rate: float | None = None
    low: float | None = None
    high: float | None = None
    seed: int | None = None

    def to_json(self) -> dict[str, Any]:
        """All but the circuit as plain values, as `qeckit prepare --json` prints them.

        >>> prepare_state("steane").to_json()["faults"]
        1
        """
        values = {it.name: getattr(self, it.name) for it in fields(self) if it.name != "circuit"}
        return values | {"witness": self.witness and [it._asdict() for it in self.witness]}


class _Estimate(NamedTuple):
    """The noise that a rate is wanted for, and how it is sampled."""

    noise: NoiseSpecification
    p: float | None
    seed: int
    max_shots: int | None


def _estimate_of(
    noise: str | NoiseModel | None,
    p: float | None,
    bias: float | None,
    erasure_fraction: float | None,
    calibration: FilePath | None,
    max_shots: int | None,
    seed: int | None,
) -> _Estimate | None:
    """None if no keyword asks for noise. Bad ones are refused before any search starts."""
    max_shots = None if max_shots is None else check_integer("max_shots", max_shots, 1)
    seed = choose_seed(seed)
    if all(it is None for it in (noise, p, bias, erasure_fraction, calibration)):
        if max_shots is not None:
            report_ignored("max_shots", "without `noise` or `p` there is no rate to sample")
        return None
    parsed = noise_specification(noise, "circuit", p, bias, erasure_fraction, calibration)
    p = _DEFAULT_P if p is None and parsed.depends_on_p else p
    parsed.at(p)
    return _Estimate(parsed, p, seed, max_shots)


def _wanted_faults(target: TargetState, faults: int | None, estimate: _Estimate | None) -> int:
    if target.code.k == 0 and (faults is None or estimate is not None):
        raise QecKitError(
            f"With k = 0, {target.name} has no logical qubit, and so no distance and no logical "
            "error rate. Give `faults`, and no noise."
        )
    if faults is None:
        return (counted_distance(target.code).upper - 1) // 2
    return check_integer("The number of faults", faults)


def _described(circuit: Circuit, target: TargetState, proof: Proof, wanted: int) -> Preparation:
    used, reached, gates = set[int](), dict[int, int](), 0
    for item in filter(takes_time, operations_of(circuit)):
        used.update(qubits := set(item.qubits))
        if len(qubits) == 2:
            gates += 1
            reached |= dict.fromkeys(qubits, 1 + max(reached.get(it, 0) for it in qubits))
    return Preparation(
        circuit=circuit,
        state=target.state,
        two_qubit_gates=gates,
        ancillas=sum(qubit >= target.code.n for qubit in used),
        checks=circuit.num_detectors,
        depth=max(reached.values(), default=0),
        wanted_faults=wanted,
        **proof._asdict(),
    )


def _with_rate(found: Preparation, target: TargetState, estimate: _Estimate | None) -> Preparation:
    if estimate is None:
        return found
    noise, p, seed, max_shots = estimate
    models = preparation_models(found.circuit, target, rule_of(noise, p))
    decoder = DecoderSpec.of("auto").build(models.decoded)
    harmless = min(found.faults, (counted_distance(target.code).lower - 1) // 2)
    rates = accepted_rate(models.noisy, models.checks, decoder, harmless + 1, seed, max_shots)
    if rates.rate is None:
        message = "No shot was accepted, so there is no rate. Lower `p`, or raise `max_shots`."
        warnings.warn(message, QecKitWarning, stacklevel=3)
    elif rates.rate == 0 and rates.high:
        message = (
            f"No failure was seen, so the rate is only known to be below {rates.high:.2g}. Give "
            "`max_shots` to sample for longer."
        )
        warnings.warn(message, QecKitWarning, stacklevel=3)
    return replace(found, noise=noise.name, p=p, seed=seed, **rates._asdict())


def prepare_state(
    code: CodeSource,
    state: str = "0",
    *,
    faults: int | None = None,
    effort: float = 1.0,
    noise: str | NoiseModel | None = None,
    p: float | None = None,
    bias: float | None = None,
    erasure_fraction: float | None = None,
    calibration: FilePath | None = None,
    max_shots: int | None = None,
    seed: int | None = None,
) -> Preparation:
    """Find and prove a fault-tolerant circuit for logical |0> or |+> of a CSS code.

    One code always gives one circuit. The rates are found only if some keyword gives noise.

    Args:
        code: A CSS code, in any form that `load_code` takes.
        state: "0" or "+", for every logical qubit.
        faults: How many faults it should withstand. The default is ⌊(d − 1)/2⌋.
        effort: A factor on the work of the search, which by default takes up to about a minute.
        noise: A noise model, as in `simulate`. The default is "circuit".
        p: The physical error rate. The default is 0.001.
        bias: pZ / (pX + pY), for "biased", "phenomenological", "circuit" and "si1000" noise.
        erasure_fraction: The share of two-qubit gate faults that are heralded erasures. A herald
            rejects the state.
        calibration: A .csv file of rates by qubit and by pair, which go before those of `noise`.
        max_shots: Sample this many shots. The default stops at ±5%, or after about ten seconds.
        seed: Gives the same rates again. The circuit does not depend on it.

    >>> zero = prepare_state("steane", p=0.001, seed=1)
    >>> zero.two_qubit_gates, zero.faults, round(zero.acceptance, 2), zero.rate < 1e-3
    (11, 1, 0.99, True)
    """
    target = TargetState(load_stabilizer_code(code), state)
    estimate = _estimate_of(noise, p, bias, erasure_fraction, calibration, max_shots, seed)
    effort = check_positive("The effort", effort)
    wanted = _wanted_faults(target, faults, estimate)
    verified = verified_state(target.code, target.state, wanted, effort)
    if verified.faults < wanted:
        message = (
            f"The circuit is proven for {verified.faults} of the {wanted} faults that it should "
            f"withstand. More are out of reach of the search. {BY_MEASUREMENT}"
        )
        warnings.warn(message, QecKitWarning, stacklevel=2)
    found = _described(verified.circuit, target, verified.proof, wanted)
    return _with_rate(found, target, estimate)


def check_preparation(
    code: CodeSource,
    circuit: CircuitSource,
    state: str = "0",
    *,
    faults: int | None = None,
    noise: str | NoiseModel | None = None,
    p: float | None = None,
    bias: float | None = None,
    erasure_fraction: float | None = None,
    calibration: FilePath | None = None,
    max_shots: int | None = None,
    seed: int | None = None,
) -> Preparation:
    """Prove how many faults your circuit for logical |0> or |+> withstands, or find a witness.

    Args:
        code: A CSS code, in any form that `load_code` takes.
        circuit: A Clifford circuit with the data on its first qubits: a Circuit, a `stim.Circuit`,
            or Stim or OpenQASM as a file or as text. Its detectors are the checks. If it has none,
            every measurement is one.
        state: "0" or "+", for every logical qubit.
        faults: The most faults to try. The default is ⌊(d − 1)/2⌋.
        noise: A noise model, as in `simulate`. The default is "circuit".
        p: The physical error rate. The default is 0.001. Without any noise there are no rates.
        bias: pZ / (pX + pY), for "biased", "phenomenological", "circuit" and "si1000" noise.
        erasure_fraction: The share of two-qubit gate faults that are heralded erasures. A herald
            rejects the state.
        calibration: A .csv file of rates by qubit and by pair, which go before those of `noise`.
        max_shots: Sample this many shots. The default stops at ±5%, or after about ten seconds.
        seed: Gives the same rates again.

    >>> import qeckit as qk
    >>> found = check_preparation("steane", qk.encoding_circuit("steane"))
    >>> found.faults, len(found.witness)
    (0, 1)
    """
    target = TargetState(load_stabilizer_code(code), state)
    estimate = _estimate_of(noise, p, bias, erasure_fraction, calibration, max_shots, seed)
    if (given := circuit_from(circuit)).is_noisy:
        raise QecKitError(
            "The circuit has noise of its own, and the proof tries every fault of each operation. "
            "First use `without_noise()`, and give `noise` and `p` for a rate."
        )
    checked = with_checks(given, target)
    wanted = _wanted_faults(target, faults, estimate)
    proof = prove(checked, target, wanted)
    if proof.faults < wanted and proof.witness is None:
        message = (
            f"The circuit is proven for {proof.faults} of the {wanted} faults that were wanted. "
            "There are too many larger sets to try, so it may or may not withstand more."
        )
        warnings.warn(message, QecKitWarning, stacklevel=2)
    return _with_rate(_described(checked, target, proof, wanted), target, estimate)
