"""Programs that are written against the public names keep working.

After adding to the surface, renew the list with: python -m tests.test_public_surface
"""

import inspect

import typer

import metaseq as ms
from metaseq.cli import app
from metaseq.core.component import Component
from metaseq.core.settings import Settings
from tests.support import ROOT

PINNED = ROOT / "tests" / "public_surface.txt"
MEMBERS = {
    "Method": "run from_dict to_dict with_settings",
    "Operator": "apply",
    "Construction": "build",
    "Repair": "complete",
    "Acceptance": "accepts",
    "Crossover": "cross",
    "Truncation": "keep",
    "NodeOrder": "pop",
    "NextElement": "arrange choose",
    "OrderSearch": "score score_many apply breed begin offer prove count phase "
    "take_migrant progress stopped scorer stream",
    "Problem": "summary lower_bound size capabilities",
    "PermutationProblem": "evaluate evaluate_many order_of routines reference_cost prefixes reduction content",
    "ToolSwitching": "plan loads",
    "OpenStacks": "plan profile components",
    "Cutting": "evaluate",
    "Result": "order optimal gap to_dict",
    "Campaign": "from_toml",
    "Study": "from_toml",
    "Verdict": "is_better",
}


def signature(thing):
    if inspect.isclass(thing) and issubclass(thing, Settings):
        name = f" {thing.name!r}" if thing in Component.known().values() else ""
        return f"({', '.join(thing.model_fields)}){name}"
    thing = getattr(thing, "py_func", thing)
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return ""
    try:
        found = inspect.signature(thing)
    except ValueError:
        return ""
    bare = [parameter.replace(annotation=parameter.empty) for parameter in found.parameters.values()]
    return str(inspect.Signature(bare))


def flags(name, command):
    if hasattr(command, "commands"):
        for child in command.commands:
            yield from flags(f"{name} {child}", command.commands[child])
    else:
        yield f"{name} {' '.join(parameter.opts[0] for parameter in command.params)}"


def surface():
    for name in ms.__all__:
        yield f"{name}{signature(getattr(ms, name))}"
        for member in MEMBERS.get(name, "").split():
            yield f"{name}.{member}{signature(getattr(getattr(ms, name), member))}"
    for name in ms.kernels.__all__:
        yield f"kernels.{name}{signature(getattr(ms.kernels, name))}"
    yield from flags("metaseq", typer.main.get_command(app))


def test_the_public_surface_is_as_pinned():
    assert list(surface()) == PINNED.read_text().splitlines()


if __name__ == "__main__":
    PINNED.write_text("\n".join(surface()) + "\n")
