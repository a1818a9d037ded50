"""The stored tables. A change here is a new format, which needs a migration and a fixture."""

import pyarrow as pa

FORMAT = 1
FORMAT_KEY = b"metaseq.format"
MEASURES = ("loads", "objects", "cycles", "patterns", "waste", "open_stacks", "surplus")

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
        **{name: _NUMBER if name == "waste" else _WHOLE for name in MEASURES},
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
