"""What a user should know of a study beside its verdict."""

from collections import Counter
from collections.abc import Iterator, Sequence

from optuna.distributions import FloatDistribution, IntDistribution

from metaseq.basics.text import counted, figure, printable
from metaseq.tune.encoding import Encoding
from metaseq.tune.nodes import Values
from metaseq.tune.trials import Candidate

_EDGE = 0.03
"""A value is at the edge of its range if it lies within this share of it."""
_FEWEST_WHOLE_VALUES = 4
"""In a range of fewer whole numbers, most are at an edge."""
_STEP_SHARE = 1e-6
_LEAST_STEP = 1e-12


def on_failures(candidates: Sequence[Candidate]) -> Iterator[str]:
    errors = Counter(candidate.error for candidate in candidates if candidate.error)
    if errors:
        ((commonest, count),) = errors.most_common(1)
        failed = f"{errors.total()} of {counted(len(candidates), 'trial')} failed"
        yield printable(f"{failed}, {count} of them with: {commonest}")


def on_edges(encoding: Encoding, values: Values) -> Iterator[str]:
    """Name each value that lies at an edge of its range, unless no value beyond that edge is valid."""
    units = encoding.units_of(encoding.row_of(values))
    for parameter, unit in zip(encoding.parameters, units):
        span, value = parameter.distribution, values.get(parameter.name)
        if value is None or not isinstance(span, FloatDistribution | IntDistribution) or span.low == span.high:
            continue
        if isinstance(span, IntDistribution) and span.high - span.low + 1 < _FEWEST_WHOLE_VALUES:
            continue
        if value == span.low or unit <= _EDGE:
            side = "lower"
            beyond = span.low - _step_beyond(span, span.low)
        elif value == span.high or unit >= 1 - _EDGE:
            side = "upper"
            beyond = span.high + _step_beyond(span, span.high)
        else:
            continue
        if parameter.is_valid(beyond):
            yield printable(
                f"The winner's {parameter.name} ({figure(value)}) is at the {side} edge of its range, "
                f"{figure(span.low)} to {figure(span.high)}. A wider range under [space] may do better."
            )


def _step_beyond(span: FloatDistribution | IntDistribution, end: float) -> float:
    """Return a small step that leads out of a range at one of its ends."""
    if isinstance(span, IntDistribution):
        return 1
    return _STEP_SHARE * abs(end) + _LEAST_STEP
