"""From the keywords that describe noise to one checked value."""

from __future__ import annotations

from qeckit.formats.calibration import read_calibration
from qeckit.noise.models import NoiseModel, NoiseSpecification
from qeckit.support.files import FilePath


def noise_specification(
    noise: str | NoiseModel | None,
    default: str,
    p: object,
    bias: float | None = None,
    erasure_fraction: float | None = None,
    calibration: FilePath | None = None,
) -> NoiseSpecification:
    """A calibration takes the default's place. With a p, circuit noise covers what it leaves."""
    if noise is None and calibration is None:
        noise = default
    elif noise is None and p is not None:
        noise = "circuit"
    return NoiseSpecification.parse(noise, bias, erasure_fraction, read_calibration(calibration))
