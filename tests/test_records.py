import csv

import metaseq as ms
from tests.support import DATA, ROOT, needs_data, switches


@needs_data
def test_each_record_beats_the_known_value():
    with open(DATA / "tool-switching" / "known.csv") as file:
        known = {row["instance"]: int(row["best_switches"]) for row in csv.DictReader(file)}
    with open(ROOT / "experiments" / "records.csv") as file:
        records = list(csv.DictReader(file))
    assert records
    for record in records:
        problem = ms.read(DATA / "tool-switching" / record["instance"])
        assert (
            switches(problem, problem.order_of(record["order"].split()))
            == int(record["switches"])
            < known[record["instance"]]
        )
