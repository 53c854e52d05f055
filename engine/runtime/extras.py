"""Optional dependencies, imported when a feature first needs them."""

from importlib import import_module
from types import ModuleType

from coterie.errors import MissingExtraError

_PACKAGES = {"sklearn": "scikit-learn"}  # where the name to install is not the one to import


def require(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        name = module.partition(".")[0]
        package = _PACKAGES.get(name, name)
        raise MissingExtraError(
            f"this needs {package}, from Coterie's {extra!r} extra: pip install {package}"
        ) from error
