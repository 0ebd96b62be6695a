"""Exact redundancy allocation, and a referee for heuristics.

`__init__.pyi` lists the whole public API. Each name loads on its first use, so that
`rapkit --help` pays for no solver library.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
