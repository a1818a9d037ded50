"""Objects by their import names."""

import importlib
from typing import Any

from metaseq.basics.errors import InputError, where_raised


def import_by_name(name: str) -> Any:
    """The object named "module:attribute"."""
    module, _, path = name.partition(":")
    try:
        found = importlib.import_module(module)
        for attribute in path.split("."):
            found = getattr(found, attribute)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import {name}: {error}") from None
    except Exception as error:
        raise InputError(f"cannot import {name}: {where_raised(error)}") from error
    return found
