"""Models, each of which turns its parameters into log-scores for a chart, and their starts."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
