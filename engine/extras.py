"""Optional dependencies, imported when a feature first needs them."""

from importlib import import_module
from types import ModuleType

from coterie.errors import MissingExtraError


def require(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f"this needs {package}, from Coterie's {extra!r} extra: pip install {package}"
        ) from error
