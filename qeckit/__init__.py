"""Quantum error correction with stabilizer codes.

The names in `__init__.pyi` are the public interface, and everything else is private.

>>> import qeckit as qk
>>> qk.distance(qk.load_code("steane")).upper
3
"""

import lazy_loader as _lazy_loader

from qeckit.support.version import VERSION as _VERSION

__version__ = _VERSION

# Each module loads on first use, so that importing qeckit does not import numba.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
