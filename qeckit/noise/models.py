"""Noise models: the probability of a fault at each kind of operation."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from qeckit.noise.calibration import Calibration
from qeckit.support.errors import QecKitError, check_choice, check_probability, shorten

# Stands for the three rates of the data qubits where one channel holds several of them.
DATA_CHANNEL = "data"
_DATA_RATES = frozenset(["data_x", "data_y", "data_z", "data_erasure"])
# The faults that can strike an ancilla between two of its gates.
_HOOK_RATES = frozenset(
    ["one_qubit_gate", "two_qubit_gate", "two_qubit_erasure", "idle", "waiting"]
)
# The depolarizing channels, which are all that a model's `bias` acts on.
_BIASED_RATES = ("one_qubit_gate", "two_qubit_gate", "idle", "waiting", "after_readout")
# Three thirds of 1 may add up to a little more.
_ROUNDING = 1e-12
# Small enough that any sensible multiple of it is still a probability.
_TINY_P = 1e-9
# The name of the noise that is only a calibration table.
CALIBRATED = "calibrated"

_RATE = re.compile(r"\s*([\w-]+)\s*=\s*(?=\S)((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf)?\*?(p?)\s*")


@dataclass(frozen=True, kw_only=True)
class NoiseModel:
    """The probability of a fault at each kind of operation. Rates left out are 0.

    data_x, data_y, data_z: exclusive errors on each data qubit before each round.
    data_erasure: a random state in place of each data qubit before each round, with a herald.
    one_qubit_gate, two_qubit_gate: depolarizing after each gate.
    two_qubit_erasure: a random state in place of both qubits of each gate, with one herald.
    idle: depolarizing on each qubit that a layer leaves alone.
    waiting: more of that, if the layer has a readout or a reset.
    reset, readout: a flip of each prepared state and of each recorded result.
    after_readout: depolarizing on each qubit that was read.
    bias: in all that depolarizing, a Pauli made only of Z is 2 × bias times as likely as another.
    compile_to_cz: first rewrite the circuit in CZ, one-qubit gates, and R and M.

    >>> NoiseModel.named("bit-flip", 0.1) == NoiseModel(data_x=0.1)
    True
    """

    data_x: float = 0.0
    data_y: float = 0.0
    data_z: float = 0.0
    data_erasure: float = 0.0
    one_qubit_gate: float = 0.0
    two_qubit_gate: float = 0.0
    two_qubit_erasure: float = 0.0
    idle: float = 0.0
    waiting: float = 0.0
    reset: float = 0.0
    readout: float = 0.0
    after_readout: float = 0.0
    bias: float | None = None
    compile_to_cz: bool = False

    def __post_init__(self) -> None:
        for name in RATE_NAMES:
            check_probability(f"The rate {name}", getattr(self, name))
        total = self.data_x + self.data_y + self.data_z
        if total > 1 + _ROUNDING:
            raise QecKitError(f"data_x + data_y + data_z is {total}. Keep it at or below 1.")
        if self.bias is not None:
            _check_bias("biased", self.bias)

    @staticmethod
    def named(
        name: str, p: float, bias: float | None = None, erasure_fraction: float | None = None
    ) -> NoiseModel:
        """The model that `--noise NAME -p P` stands for, with `--bias` and `--erasure-fraction`.

        In place of a name, list rates as numbers or as multiples of p.

        >>> NoiseModel.named("biased", 0.1, bias=1).data_z
        0.05
        >>> print(NoiseModel.named("two_qubit_gate=2p,readout=0.01", 0.001))
        two_qubit_gate=0.002,readout=0.01
        """
        p = check_probability("p", p)
        if _is_list(name):
            _check_bias(name, bias)
        noise = NoiseSpecification.parse(name, bias, erasure_fraction)
        return noise.at(p if noise.depends_on_p else None)

    def __str__(self) -> str:
        values = ((field.name, getattr(self, field.name)) for field in fields(self))
        given = [(name, value) for name, value in values if value != getattr(NoiseModel, name)]
        return ",".join(f"{name}={value:.12g}" for name, value in given) or "idle=0"


_SETTINGS = ("bias", "compile_to_cz")
RATE_NAMES = [field.name for field in fields(NoiseModel) if field.name not in _SETTINGS]


class _ListedRate(NamedTuple):
    name: str
    value: float
    is_multiple_of_p: bool


@dataclass(frozen=True)
class NoiseSpecification:
    """What `--noise`, `--bias` and `--erasure-fraction` say, checked once: a model for each p.

    `name` is the text that labels a result, and `str()` gives it too. The rows of a `calibration`
    go before the model's rates.

    >>> noise = NoiseSpecification.parse("two_qubit_gate=2p,readout=0.01")
    >>> print(noise.at(0.001))
    two_qubit_gate=0.002,readout=0.01
    >>> noise.depends_on_p, noise.measures_perfectly, noise.has_hooks
    (True, False, True)
    """

    name: str
    bias: float | None = None
    erasure_fraction: float | None = None
    calibration: Calibration | None = None
    # The rates where p changes none of them, or else those that were listed in place of a name.
    _fixed: NoiseModel | None = None
    _listed: tuple[_ListedRate, ...] = ()

    @staticmethod
    def parse(
        noise: str | NoiseModel | None,
        bias: float | None = None,
        erasure_fraction: float | None = None,
        calibration: Calibration | None = None,
    ) -> NoiseSpecification:
        """Read a model's name, a list of rates, or a NoiseModel. A calibration needs none."""
        if noise is None and calibration is not None:
            parsed = NoiseSpecification(CALIBRATED, bias, _fixed=NoiseModel(bias=bias))
        else:
            parsed = NoiseSpecification._without_erasure("" if noise is None else noise, bias)
        parsed = replace(parsed, calibration=calibration)
        parsed._check_bias_acts()
        if erasure_fraction is None:
            return parsed
        fraction = check_probability("The erasure fraction", erasure_fraction)
        if "two_qubit_gate" not in parsed.faulty_operations:
            raise QecKitError(
                f"The erasure fraction is a share of two-qubit gate faults, and the noise "
                f"'{parsed}' has none. Use `noise='circuit'`, or `noise='erasure'` without a "
                "fraction."
            )
        return replace(parsed, erasure_fraction=fraction)

    @staticmethod
    def _without_erasure(noise: str | NoiseModel, bias: float | None) -> NoiseSpecification:
        if isinstance(noise, NoiseModel):
            fixed = noise
        elif _is_list(noise):
            listed = _parse_list(noise)
            if any(rate.is_multiple_of_p for rate in listed):
                _check_bias(noise, bias)
                return NoiseSpecification(noise, _listed=listed)
            fixed = _listed_model(listed, 0.0)
        else:
            _check_bias(check_choice("noise model", noise, NAMED_MODELS), bias)
            return NoiseSpecification(noise, None if bias is None else float(bias))
        if bias is not None:
            raise _has_own_rates(str(noise))
        return NoiseSpecification(str(noise), _fixed=fixed)

    def _check_bias_acts(self) -> None:
        faulty = self.faulty_operations
        if self._small_rates.bias is not None and faulty and faulty.isdisjoint(_BIASED_RATES):
            raise QecKitError(
                f"The bias in '{self}' would change nothing: it acts only on "
                f"{', '.join(_BIASED_RATES)}. Leave it out, and bias the data errors by their "
                "rates, as in data_x=0.01p,data_z=p."
            )

    def at(self, p: float | None) -> NoiseModel:
        """The rates at this p, which must be None just if they do not depend on it."""
        rates = self._pauli_rates(p)
        if not self.erasure_fraction:
            return rates
        return replace(
            rates,
            two_qubit_gate=(1 - self.erasure_fraction) * rates.two_qubit_gate,
            two_qubit_erasure=self.erasure_fraction * rates.two_qubit_gate
            + rates.two_qubit_erasure,
        )

    def _pauli_rates(self, p: float | None) -> NoiseModel:
        if self._fixed is not None:
            if p is not None:
                raise _has_own_rates(self.name)
            return self._fixed
        if p is None:
            raise QecKitError(
                f"The noise model '{self.name}' needs an error rate. Give one, as p=0.001."
            )
        p = check_probability("p", p)
        if self._listed:
            return _listed_model(self._listed, p)
        return NAMED_MODELS[self.name].rates(p, self.bias)

    @property
    def depends_on_p(self) -> bool:
        """False for a model whose rates are all given as numbers."""
        return self._fixed is None

    @property
    def is_proportional_to_p(self) -> bool:
        """Whether every rate is a multiple of p, with no fixed one among them."""
        if not self.depends_on_p or self.calibration is not None:
            return False
        return not any(getattr(self.at(0.0), name) for name in RATE_NAMES)

    @property
    def is_phenomenological(self) -> bool:
        """Whether the faults are errors on the data qubits and flipped results, and no others."""
        faulty = self.faulty_operations
        return "readout" in faulty and bool(faulty & _DATA_RATES) and not self.is_circuit_level

    @property
    def is_circuit_level(self) -> bool:
        """Whether there are faults besides errors on the data qubits and flipped results."""
        return bool(self.faulty_operations - _DATA_RATES - {"readout"})

    @property
    def largest_multiple(self) -> float:
        """The most times p that any rate is. The Pauli errors of a data qubit count together."""
        small, zero = self._small_rates, self.at(0.0)
        rises = {name: getattr(small, name) - getattr(zero, name) for name in RATE_NAMES}
        paulis = rises["data_x"] + rises["data_y"] + rises["data_z"]
        return float(round(max(paulis, *rises.values()) / _TINY_P, 6))

    @property
    def _small_rates(self) -> NoiseModel:
        return self.at(_TINY_P if self.depends_on_p else None)

    @property
    def faulty_operations(self) -> frozenset[str]:
        """The names of the rates that are above 0 whenever p is, on some qubit."""
        if self.calibration is None:
            return self._positive_rates
        return self._positive_rates | self.calibration.faulty_operations

    @property
    def _positive_rates(self) -> frozenset[str]:
        rates = self._small_rates
        return frozenset(name for name in RATE_NAMES if getattr(rates, name))

    @property
    def stated_rates(self) -> frozenset[str]:
        """Those that the model gives, if only as 0. A named model gives them all."""
        if self.name in NAMED_MODELS:
            return frozenset(RATE_NAMES)
        listed = _parse_list(self.name) if _is_list(self.name) else ()
        return self._positive_rates | {rate.name for rate in listed}

    @property
    def measures_perfectly(self) -> bool:
        """Whether the only faults are errors on the data qubits, as in code capacity noise."""
        return self.faulty_operations <= _DATA_RATES

    @property
    def has_only_data_paulis(self) -> bool:
        """Whether it measures perfectly, and erases nothing."""
        return self.measures_perfectly and "data_erasure" not in self.faulty_operations

    @property
    def has_hooks(self) -> bool:
        """Whether a fault on an ancilla can spread to the data, so that gate orders matter."""
        return bool(self.faulty_operations & _HOOK_RATES)

    def __str__(self) -> str:
        return self.name


def _has_own_rates(name: str) -> QecKitError:
    return QecKitError(f"The noise '{name}' has its own rates. Leave out p and the bias.")


def _paulis(p: float, bias: float | None) -> NoiseModel:
    if bias is None:
        return NoiseModel(data_x=p / 3, data_y=p / 3, data_z=p / 3)
    other = p / (2 * (1 + bias))
    z = p if math.isinf(bias) else p / (1 + bias) * bias
    return NoiseModel(data_x=other, data_y=other, data_z=z)


def _circuit(p: float, bias: float | None) -> NoiseModel:
    return NoiseModel(one_qubit_gate=p, two_qubit_gate=p, idle=p, reset=p, readout=p, bias=bias)


def _si1000(p: float, bias: float | None) -> NoiseModel:
    """Gidney, Newman and McEwen's model of superconducting qubits (arXiv:2202.11845)."""
    if p > 0.2:
        raise QecKitError(
            f"p is {p}, and si1000 misreads with probability 5p. Keep p at or below 0.2."
        )
    return NoiseModel(
        one_qubit_gate=p / 10,
        two_qubit_gate=p,
        idle=p / 10,
        waiting=2 * p,
        reset=2 * p,
        readout=5 * p,
        after_readout=p,
        bias=bias,
        compile_to_cz=True,
    )


class NamedModel(NamedTuple):
    """The rates at a p and a bias. Nothing else in the package looks at a model's name."""

    rates: Callable[[float, float | None], NoiseModel]
    takes_bias: bool = False


NAMED_MODELS = {
    "bit-flip": NamedModel(lambda p, _: NoiseModel(data_x=p)),
    "phase-flip": NamedModel(lambda p, _: NoiseModel(data_z=p)),
    "depolarizing": NamedModel(_paulis),
    "biased": NamedModel(_paulis, takes_bias=True),
    "erasure": NamedModel(lambda p, _: NoiseModel(data_erasure=p)),
    "phenomenological": NamedModel(
        lambda p, bias: replace(_paulis(p, bias), readout=p), takes_bias=True
    ),
    "phenomenological-bit-flip": NamedModel(lambda p, _: NoiseModel(data_x=p, readout=p)),
    "circuit": NamedModel(_circuit, takes_bias=True),
    "si1000": NamedModel(_si1000, takes_bias=True),
}


def _is_list(noise: object) -> bool:
    return isinstance(noise, str) and "=" in noise


def _listed_model(listed: tuple[_ListedRate, ...], p: float) -> NoiseModel:
    rates = {it.name: it.value * p if it.is_multiple_of_p else it.value for it in listed}
    compile_to_cz = bool(rates.pop("compile_to_cz", 0))
    return NoiseModel(compile_to_cz=compile_to_cz, **rates)


def _parse_list(text: str) -> tuple[_ListedRate, ...]:
    rates: dict[str, _ListedRate] = {}
    for part in text.split(","):
        match = _RATE.fullmatch(part)
        if match is None or not (match[2] or match[3]) or match[1].replace("-", "_") in rates:
            raise QecKitError(
                f"Cannot read the rate '{shorten(part)}'. Name each once, with a number or a "
                f"multiple of p: two_qubit_gate=p,idle=0.1p,readout=0.02."
            )
        name = check_choice("rate", match[1].replace("-", "_"), [*RATE_NAMES, *_SETTINGS])
        if name == "bias" and match[3]:
            raise QecKitError(f"The bias in '{shorten(part)}' is a multiple of p. Give a number.")
        rates[name] = _ListedRate(name, float(match[2] or 1), bool(match[3]))
    return tuple(rates.values())


def _check_bias(name: str, bias: float | None) -> None:
    if bias is None and name != "biased":
        return
    if name not in NAMED_MODELS or not NAMED_MODELS[name].takes_bias:
        raise QecKitError(
            f"The noise model '{name}' has no bias. Use `bias` with `noise='biased'`, "
            "phenomenological, circuit or si1000, or add bias=100 to a list of rates."
        )
    if bias is None or not bias >= 0:
        raise QecKitError(
            f"Biased noise needs a bias of 0 or more, but it is {bias}. "
            "Give `bias`, which is pZ / (pX + pY); 0.5 is depolarizing."
        )
