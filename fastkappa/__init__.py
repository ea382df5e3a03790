"""Agreement between raters: the kappa family, with its uncertainty.

The names in ``__all__`` are the public interface; every other module is private.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
