"""Error-correcting codes and scrambling. numba is imported only when decoding first happens."""

from algorithms.coding.codes import CODES, Code
from algorithms.coding.scrambling import scrambling_bits

__all__ = ["CODES", "Code", "scrambling_bits"]
