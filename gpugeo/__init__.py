"""Geolocation of satellite swaths: orbit, attitude and scan model in; position, view and Sun angles out.

The names in `__all__`, which `__init__.pyi` lists, and the module `gpugeo.toolkit` are the public interface.
Modules that the manual does not describe may change. Each name is imported when it is first used, so that a command
loads only what it needs.
"""

import lazy_loader

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "toolkit"]
