"""Quantum error correction with stabilizer codes.

The names exported here are the public interface, and everything else is private.

>>> import qeckit as qk
>>> qk.distance(qk.load_code("steane")).upper
3
"""

import importlib as _importlib
import typing as _typing

__version__ = "0.1.0"

if _typing.TYPE_CHECKING:
    from qeckit.algebra.pauli import Pauli
    from qeckit.analysis.distance import Distance, distance, is_degenerate
    from qeckit.analysis.syndromes import syndrome_table
    from qeckit.circuits.circuit import Circuit
    from qeckit.circuits.noise import NoiseModel
    from qeckit.codes.stabilizer_code import StabilizerCode
    from qeckit.decoders.protocol import Decoder
    from qeckit.decoders.selection import make_decoder
    from qeckit.errors import QecKitError, QecKitWarning
    from qeckit.estimation.pseudo_threshold import pseudo_threshold
    from qeckit.estimation.result import Result
    from qeckit.formats.loading import load_code
    from qeckit.plots.error_rates import plot_error_rates
    from qeckit.protocols.correction import CorrectionRound
    from qeckit.protocols.memory import memory_circuit
    from qeckit.runs.sweep import simulate
    from qeckit.simulators.fault_model import FaultModel
    from qeckit.simulators.tableau import Measurement, TableauSimulator

__all__ = [
    "Circuit",
    "CorrectionRound",
    "Decoder",
    "Distance",
    "FaultModel",
    "Measurement",
    "NoiseModel",
    "Pauli",
    "QecKitError",
    "QecKitWarning",
    "Result",
    "StabilizerCode",
    "TableauSimulator",
    "distance",
    "is_degenerate",
    "load_code",
    "make_decoder",
    "memory_circuit",
    "plot_error_rates",
    "pseudo_threshold",
    "simulate",
    "syndrome_table",
]

# Each module loads on first use, so that importing qeckit does not import numba.
_MODULES = {
    "algebra.pauli": ("Pauli",),
    "analysis.distance": ("Distance", "distance", "is_degenerate"),
    "analysis.syndromes": ("syndrome_table",),
    "circuits.circuit": ("Circuit",),
    "circuits.noise": ("NoiseModel",),
    "codes.stabilizer_code": ("StabilizerCode",),
    "decoders.protocol": ("Decoder",),
    "decoders.selection": ("make_decoder",),
    "errors": ("QecKitError", "QecKitWarning"),
    "estimation.pseudo_threshold": ("pseudo_threshold",),
    "estimation.result": ("Result",),
    "formats.loading": ("load_code",),
    "plots.error_rates": ("plot_error_rates",),
    "protocols.correction": ("CorrectionRound",),
    "protocols.memory": ("memory_circuit",),
    "runs.sweep": ("simulate",),
    "simulators.fault_model": ("FaultModel",),
    "simulators.tableau": ("Measurement", "TableauSimulator"),
}

if not _typing.TYPE_CHECKING:

    def __getattr__(name):
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(_importlib.import_module(f"qeckit.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'qeckit' has no attribute '{name}'")

    def __dir__():
        return __all__
