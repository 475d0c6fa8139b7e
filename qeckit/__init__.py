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
    from qeckit.analysis.bounds import code_bounds
    from qeckit.analysis.distance import Distance, distance, is_degenerate
    from qeckit.analysis.enumerators import weight_enumerators
    from qeckit.analysis.light_logicals import low_weight_logicals
    from qeckit.analysis.syndromes import syndrome_table
    from qeckit.analysis.tanner import tanner_graph
    from qeckit.circuits.circuit import Circuit
    from qeckit.circuits.noise import NoiseModel
    from qeckit.codes.constructions import (
        bch_checks,
        bivariate_bicycle,
        concatenate,
        css_code,
        hamming_checks,
        hypergraph_product,
        reed_muller_checks,
    )
    from qeckit.codes.gf4 import from_gf4
    from qeckit.codes.random_codes import random_code
    from qeckit.codes.stabilizer_code import StabilizerCode
    from qeckit.decoders.protocol import Decoder
    from qeckit.decoders.selection import make_decoder
    from qeckit.errors import QecKitError, QecKitWarning
    from qeckit.estimation.pseudo_threshold import pseudo_threshold
    from qeckit.estimation.result import Result
    from qeckit.formats.circuit_files import load_circuit, save_circuit
    from qeckit.formats.loading import load_code
    from qeckit.formats.qasm_reading import from_qasm
    from qeckit.formats.qasm_writing import to_qasm
    from qeckit.formats.writing import save_code
    from qeckit.plots.error_rates import plot_error_rates
    from qeckit.protocols.correction import CorrectionRound
    from qeckit.protocols.memory import memory_circuit
    from qeckit.runs.sweep import simulate
    from qeckit.simulators.fault_model import FaultModel
    from qeckit.simulators.measurements import sample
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
    "bch_checks",
    "bivariate_bicycle",
    "code_bounds",
    "concatenate",
    "css_code",
    "distance",
    "from_gf4",
    "from_qasm",
    "hamming_checks",
    "hypergraph_product",
    "is_degenerate",
    "load_circuit",
    "load_code",
    "low_weight_logicals",
    "make_decoder",
    "memory_circuit",
    "plot_error_rates",
    "pseudo_threshold",
    "random_code",
    "reed_muller_checks",
    "sample",
    "save_circuit",
    "save_code",
    "simulate",
    "syndrome_table",
    "tanner_graph",
    "to_qasm",
    "weight_enumerators",
]

# Each module loads on first use, so that importing qeckit does not import numba.
_MODULES = {
    "algebra.pauli": ("Pauli",),
    "analysis.bounds": ("code_bounds",),
    "analysis.distance": ("Distance", "distance", "is_degenerate"),
    "analysis.enumerators": ("weight_enumerators",),
    "analysis.light_logicals": ("low_weight_logicals",),
    "analysis.syndromes": ("syndrome_table",),
    "analysis.tanner": ("tanner_graph",),
    "circuits.circuit": ("Circuit",),
    "circuits.noise": ("NoiseModel",),
    "codes.constructions": (
        "bch_checks",
        "bivariate_bicycle",
        "concatenate",
        "css_code",
        "hamming_checks",
        "hypergraph_product",
        "reed_muller_checks",
    ),
    "codes.gf4": ("from_gf4",),
    "codes.random_codes": ("random_code",),
    "codes.stabilizer_code": ("StabilizerCode",),
    "decoders.protocol": ("Decoder",),
    "decoders.selection": ("make_decoder",),
    "errors": ("QecKitError", "QecKitWarning"),
    "estimation.pseudo_threshold": ("pseudo_threshold",),
    "estimation.result": ("Result",),
    "formats.circuit_files": ("load_circuit", "save_circuit"),
    "formats.loading": ("load_code",),
    "formats.qasm_reading": ("from_qasm",),
    "formats.qasm_writing": ("to_qasm",),
    "formats.writing": ("save_code",),
    "plots.error_rates": ("plot_error_rates",),
    "protocols.correction": ("CorrectionRound",),
    "protocols.memory": ("memory_circuit",),
    "runs.sweep": ("simulate",),
    "simulators.fault_model": ("FaultModel",),
    "simulators.measurements": ("sample",),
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
