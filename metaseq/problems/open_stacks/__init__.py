"""Open stacks."""

from metaseq.problems.marks import MarkedProblem, mark_formats
from metaseq.problems.open_stacks import generator, outputs, reading
from metaseq.problems.open_stacks.greedy import DLB5, Yuen3
from metaseq.problems.open_stacks.pattern_dp import PatternDP
from metaseq.problems.open_stacks.problem import OpenStacks
from metaseq.problems.registry import Format, Registration, register

__all__ = ["DLB5", "OpenStacks", "PatternDP", "Yuen3"]

register(
    OpenStacks,
    Registration(
        OpenStacks.kind,
        options=reading.StackOptions,
        formats=(
            Format(reading.read_benchmark, rank=4),
            *mark_formats(MarkedProblem(OpenStacks.kind, reading.ROLES, reading.from_marks)),
        ),
        generate=generator.OpenStacksGenerator,
        samples=generator.samples,
        write=reading.write_benchmark,
        sheet=outputs.sheet,
        picture=f"{__name__}.picture:draw",
    ),
)
