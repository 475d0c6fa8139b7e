"""Files of detector error models, in Stim's format."""

from __future__ import annotations

from qeckit.circuits.circuit import Circuit
from qeckit.faults.error_model_export import to_error_model
from qeckit.faults.fault_model import FaultModel
from qeckit.faults.written_errors import as_error_model
from qeckit.support.errors import QecKitError
from qeckit.support.files import FilePath, decode, naming, read_bytes, write_atomically

ERROR_MODEL_ENDING = ".dem"


def load_error_model(path: FilePath) -> FaultModel:
    """The fault model in a .dem file."""
    data = read_bytes(path)
    with naming(path):
        if not len(errors := as_error_model(decode(data))):
            raise QecKitError("It holds no errors. Check that it was saved whole.")
        return FaultModel.from_dem(errors)


def save_error_model(source: Circuit | FaultModel, path: FilePath) -> None:
    """Write the faults of a circuit or a model."""
    model = FaultModel.from_circuit(source) if isinstance(source, Circuit) else source
    write_atomically(path, f"{to_error_model(model)}\n")
