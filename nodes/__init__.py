"""The user, the RIS controller and the base station, as SimPy processes.

A node is a plain object that is given its ports, strategies and generator, and knows only what
is put into it. Times are integer nanoseconds. The public names are listed in ``__init__.pyi``.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
