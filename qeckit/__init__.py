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
    from qeckit.algebra.clifford import Clifford
    from qeckit.algebra.pauli import Pauli
    from qeckit.analysis.bounds import code_bounds
    from qeckit.analysis.circuit_distance import circuit_distance
    from qeckit.analysis.classification import classify, logical_classes, stabilizer_group
    from qeckit.analysis.code_space import code_words, knill_laflamme
    from qeckit.analysis.distance import distance, is_degenerate
    from qeckit.analysis.enumerators import weight_enumerators
    from qeckit.analysis.equivalence import automorphism_group, find_equivalence
    from qeckit.analysis.light_logicals import low_weight_logicals
    from qeckit.analysis.logical_gates import logical_action, preserves_code
    from qeckit.analysis.syndromes import syndrome_table
    from qeckit.analysis.tanner import tanner_graph
    from qeckit.circuits.circuit import Circuit
    from qeckit.circuits.noise import NoiseModel
    from qeckit.circuits.noise_insertion import add_noise
    from qeckit.codes.constructions import (
        bch_checks,
        bivariate_bicycle,
        concatenate,
        css_code,
        hamming_checks,
        hypergraph_product,
        reed_muller_checks,
    )
    from qeckit.codes.gf4 import from_gf4, to_gf4
    from qeckit.codes.random_codes import random_code
    from qeckit.codes.stabilizer_code import StabilizerCode
    from qeckit.decoders.for_sinter import sinter_decoders
    from qeckit.decoders.selection import make_decoder
    from qeckit.errors import QecKitError, QecKitWarning
    from qeckit.estimation.families import suppression_factors
    from qeckit.estimation.pseudo_threshold import pseudo_threshold
    from qeckit.estimation.result import Result
    from qeckit.estimation.threshold import threshold
    from qeckit.formats.circuit_files import load_circuit, save_circuit
    from qeckit.formats.loading import load_code
    from qeckit.formats.qasm_reading import from_qasm
    from qeckit.formats.qasm_writing import to_qasm
    from qeckit.formats.writing import save_code
    from qeckit.plots.bloch import plot_bloch_sphere
    from qeckit.plots.check_matrix import plot_check_matrix
    from qeckit.plots.circuit import plot_circuit
    from qeckit.plots.collapse import plot_collapse
    from qeckit.plots.error_rates import plot_error_rates
    from qeckit.plots.report import write_report
    from qeckit.plots.tanner import plot_tanner_graph
    from qeckit.protocols.correction import CorrectionRound
    from qeckit.protocols.encoding import encoding_circuit, physical_circuit
    from qeckit.protocols.memory import memory_circuit
    from qeckit.protocols.preparation import preparation_circuit
    from qeckit.runs.polynomial import failure_polynomial
    from qeckit.runs.stored_results import export_results, load_results
    from qeckit.runs.sweep import simulate
    from qeckit.simulators.amplitudes import format_ket
    from qeckit.simulators.fault_model import FaultModel
    from qeckit.simulators.measurements import sample
    from qeckit.simulators.state_vector import StateVectorSimulator
    from qeckit.simulators.tableau import TableauSimulator

__all__ = [
    "Circuit",
    "Clifford",
    "CorrectionRound",
    "FaultModel",
    "NoiseModel",
    "Pauli",
    "QecKitError",
    "QecKitWarning",
    "Result",
    "StabilizerCode",
    "StateVectorSimulator",
    "TableauSimulator",
    "add_noise",
    "automorphism_group",
    "bch_checks",
    "bivariate_bicycle",
    "circuit_distance",
    "classify",
    "code_bounds",
    "code_words",
    "concatenate",
    "css_code",
    "distance",
    "encoding_circuit",
    "export_results",
    "failure_polynomial",
    "find_equivalence",
    "format_ket",
    "from_gf4",
    "from_qasm",
    "hamming_checks",
    "hypergraph_product",
    "is_degenerate",
    "knill_laflamme",
    "load_circuit",
    "load_code",
    "load_results",
    "logical_action",
    "logical_classes",
    "low_weight_logicals",
    "make_decoder",
    "memory_circuit",
    "physical_circuit",
    "plot_bloch_sphere",
    "plot_check_matrix",
    "plot_circuit",
    "plot_collapse",
    "plot_error_rates",
    "plot_tanner_graph",
    "preparation_circuit",
    "preserves_code",
    "pseudo_threshold",
    "random_code",
    "reed_muller_checks",
    "sample",
    "save_circuit",
    "save_code",
    "simulate",
    "sinter_decoders",
    "stabilizer_group",
    "suppression_factors",
    "syndrome_table",
    "tanner_graph",
    "threshold",
    "to_gf4",
    "to_qasm",
    "weight_enumerators",
    "write_report",
]

# Each module loads on first use, so that importing qeckit does not import numba.
_MODULES = {
    "algebra.clifford": ("Clifford",),
    "algebra.pauli": ("Pauli",),
    "analysis.bounds": ("code_bounds",),
    "analysis.circuit_distance": ("circuit_distance",),
    "analysis.classification": ("classify", "logical_classes", "stabilizer_group"),
    "analysis.code_space": ("code_words", "knill_laflamme"),
    "analysis.distance": ("distance", "is_degenerate"),
    "analysis.enumerators": ("weight_enumerators",),
    "analysis.equivalence": ("automorphism_group", "find_equivalence"),
    "analysis.light_logicals": ("low_weight_logicals",),
    "analysis.logical_gates": ("logical_action", "preserves_code"),
    "analysis.syndromes": ("syndrome_table",),
    "analysis.tanner": ("tanner_graph",),
    "circuits.circuit": ("Circuit",),
    "circuits.noise": ("NoiseModel",),
    "circuits.noise_insertion": ("add_noise",),
    "codes.constructions": (
        "bch_checks",
        "bivariate_bicycle",
        "concatenate",
        "css_code",
        "hamming_checks",
        "hypergraph_product",
        "reed_muller_checks",
    ),
    "codes.gf4": ("from_gf4", "to_gf4"),
    "codes.random_codes": ("random_code",),
    "codes.stabilizer_code": ("StabilizerCode",),
    "decoders.for_sinter": ("sinter_decoders",),
    "decoders.selection": ("make_decoder",),
    "errors": ("QecKitError", "QecKitWarning"),
    "estimation.families": ("suppression_factors",),
    "estimation.pseudo_threshold": ("pseudo_threshold",),
    "estimation.result": ("Result",),
    "estimation.threshold": ("threshold",),
    "formats.circuit_files": ("load_circuit", "save_circuit"),
    "formats.loading": ("load_code",),
    "formats.qasm_reading": ("from_qasm",),
    "formats.qasm_writing": ("to_qasm",),
    "formats.writing": ("save_code",),
    "plots.bloch": ("plot_bloch_sphere",),
    "plots.check_matrix": ("plot_check_matrix",),
    "plots.circuit": ("plot_circuit",),
    "plots.collapse": ("plot_collapse",),
    "plots.error_rates": ("plot_error_rates",),
    "plots.report": ("write_report",),
    "plots.tanner": ("plot_tanner_graph",),
    "protocols.correction": ("CorrectionRound",),
    "protocols.encoding": ("encoding_circuit", "physical_circuit"),
    "protocols.memory": ("memory_circuit",),
    "protocols.preparation": ("preparation_circuit",),
    "runs.polynomial": ("failure_polynomial",),
    "runs.stored_results": ("export_results", "load_results"),
    "runs.sweep": ("simulate",),
    "simulators.amplitudes": ("format_ket",),
    "simulators.fault_model": ("FaultModel",),
    "simulators.measurements": ("sample",),
    "simulators.state_vector": ("StateVectorSimulator",),
    "simulators.tableau": ("TableauSimulator",),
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
