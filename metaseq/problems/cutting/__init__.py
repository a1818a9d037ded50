"""One-dimensional cutting with few objects, few saw cycles and few open stacks."""

from metaseq.problems.cutting import benchmarks, outputs, printouts, reading
from metaseq.problems.cutting.generator import Cutgen
from metaseq.problems.cutting.methods import HRC, ColumnGeneration, Mosquera
from metaseq.problems.cutting.model import AllPatterns
from metaseq.problems.cutting.options import CuttingOptions
from metaseq.problems.cutting.problem import Cutting
from metaseq.problems.cutting.recut import Recut
from metaseq.problems.cutting.stock import STOCK_SHEET
from metaseq.problems.registry import Format, Registration, register

__all__ = ["HRC", "AllPatterns", "ColumnGeneration", "Cutting", "Mosquera", "Recut"]

register(
    Cutting,
    Registration(
        Cutting.kind,
        options=CuttingOptions,
        formats=(
            Format(benchmarks.read_benchmark, rank=3),
            Format(reading.read_cut_list, rank=10, side_sheets=(STOCK_SHEET,)),
        ),
        generate=Cutgen,
        write=benchmarks.write_benchmark,
        measures=outputs.measures,
        columns={"objects": int, "cycles": int, "patterns": int, "waste": float, "open_stacks": int, "surplus": int},
        sheet=outputs.sheet,
        printouts=printouts.printouts,
        read_sheet=outputs.read_sheet,
        picture=f"{__name__}.picture:draw",
    ),
)
