"""A problem from outside metaseq: order batches of paint so that the least time goes into cleaning."""

from typing import Annotated

import numpy as np

import metaseq as ms


def cleaning(data, order):
    shades, lighter = data
    total = 0
    for step in range(1, len(order)):
        change = shades[order[step]] - shades[order[step - 1]]
        total += change if change > 0 else -lighter * change
    return total


def make(names, shades, lighter):
    return ms.CustomProblem(cleaning, (shades, lighter), len(names), labels=names, element="batch", cost_name="minutes")


def read(path, lighter: Annotated[int, "How much longer a change to a lighter shade takes."] = 2):
    names, shades = zip(*(line.split() for line in path.read_text().splitlines()))
    return make(names, np.array(shades, int), lighter)


def generate(seed, batches: int):
    return make([f"B{number}" for number in range(batches)], np.random.default_rng(seed).integers(99, size=batches), 2)


def shades(problem, order):
    return problem.data[0][order]


def draw(problem, order, figure):
    figure.add_subplot(ylabel="shade of paint").plot(shades(problem, order))


PAINT_SHOP = ms.Registration(
    "paint-shop",
    read,
    generate=generate,
    write=lambda problem: "".join(f"{name} {shade}\n" for name, shade in zip(problem.labels, problem.data[0])),
    measures=lambda problem, order: {"lighter_changes": (np.diff(shades(problem, order)) < 0).sum(), "size": 99},
    sheet=lambda problem, order: ms.Sheet(
        ("paint", "shade"), [(problem.labels[at], problem.data[0][at]) for at in order]
    ),
    read_sheet=lambda problem, sheet: problem.order_of([name for (name,) in sheet.rows("paint")]),
    picture=draw,
)
