"""Random instances of any problem."""

import re
from collections.abc import Callable
from typing import Any, cast

from metaseq.api.reading import Named
from metaseq.basics.errors import InputError, blaming
from metaseq.basics.signatures import given_values
from metaseq.core.problem import Problem
from metaseq.problems.registry import find


def generate(problem: Named, *, count: int = 1, seed: int = 1, **settings: Any) -> list[Problem]:
    """Draw `count` instances. The same arguments give the same instances.

    Args:
        problem: As for `read`.
        settings: Those of the problem's generator, which `metaseq generate PROBLEM --help` lists.
    """
    registration = find(problem)
    if not (isinstance(count, int) and isinstance(seed, int) and count >= 1 and seed >= 0):
        raise InputError("count must be a whole number of 1 or more, and seed one of 0 or more")
    checked, draw = registration.generator_settings(**settings), cast(Callable[..., Problem], registration.generate)
    seeds, stem = range(seed, seed + count), re.sub(r"[^\w.-]+", "-", registration.name)
    values = given_values(checked)
    stem += "".join(f"-{name}{value}" for name, value in values.items() if isinstance(value, int | float))
    with blaming(f"the generator of {registration.name}"):
        # A class of settings draws a whole series, since a published generator may do so from one stream.
        drawn = checked.series(seed) if hasattr(checked, "series") else (draw(own, **values) for own in seeds)
        return [registration.adopt(instance, f"{stem}-s{own}") for own, instance in zip(seeds, drawn)]
