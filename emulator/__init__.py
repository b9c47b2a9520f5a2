"""Runs scenarios: the channels between the nodes, scoring, results, sweeps and reports.

The public names are listed in ``__init__.pyi``. The node test kit is ``emulator.testing``.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
