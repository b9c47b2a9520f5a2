"""A kit for testing one node, or a few, against fakes.

Wherever a time is taken, it is integer nanoseconds or text with a unit, such as ``"5 ms"``.
"""

import lazy_loader

# pytest imports this package at every start, so nothing is loaded until it is used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
