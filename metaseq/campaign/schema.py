"""The stored tables. A change here is a new format, which needs a migration and a fixture."""

import pyarrow as pa

from metaseq.problems.registry import built_in

FORMAT = 1
FORMAT_KEY = b"metaseq.format"
MEASURES = {name: kind for problem in built_in() for name, kind in problem.columns.items()}

_TEXT, _WHOLE, _NUMBER = pa.string(), pa.int64(), pa.float64()
_VERSIONED = {FORMAT_KEY: str(FORMAT)}

RUNS = pa.schema(
    {
        "run": _TEXT,
        "key": _TEXT,
        "group": _TEXT,
        "instance": _TEXT,
        "method": _TEXT,
        "seed": _WHOLE,
        "status": _TEXT,
        "cost": _NUMBER,
        "lower_bound": _NUMBER,
        "optimal": pa.bool_(),
        "seconds": _NUMBER,
        "stop_reason": _TEXT,
        "error": _TEXT,
        **{name: _WHOLE if kind is int else _NUMBER for name, kind in MEASURES.items()},
        "iterations": _WHOLE,
        "evaluations": _WHOLE,
        "statistics": _TEXT,
        "solution": _TEXT,
        "problem": _TEXT,
        "size": _WHOLE,
        "instance_hash": _TEXT,
        "settings": _TEXT,
        "budget": _TEXT,
        "time_limit": _NUMBER,
        "compile_seconds": _NUMBER,
        "attempts": _WHOLE,
        "finished_at": pa.timestamp("ms", "UTC"),
        "host": _TEXT,
        "cpu": _TEXT,
        "versions": _TEXT,
    },
    metadata=_VERSIONED,
)

TRACES = pa.schema({"run": _TEXT, "seconds": _NUMBER, "iteration": _WHOLE, "cost": _NUMBER}, metadata=_VERSIONED)
