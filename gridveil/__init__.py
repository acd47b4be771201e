"""Schedule flexible energy at the operator's optimum, while each household's limits stay private.

The names in `__all__` are the whole Python interface. The subpackages are internal.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridveil.api import InputError, Result, Scenario, central, example, run

__version__ = "0.2.0"
__all__ = ["InputError", "Result", "Scenario", "__version__", "central", "example", "run"]


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that `python -m gridveil` starts before NumPy does."""
    if name not in __all__:
        raise AttributeError(f"module 'gridveil' has no attribute {name!r}")
    from gridveil import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
