import csv

import metaseq as ms
from tests.support import DATA, ROOT, needs_data, shop_cost, switches


@needs_data
def test_each_record_beats_the_known_value():
    with open(DATA / "tool-switching" / "known.csv") as file:
        known = {row["instance"]: int(row["best_switches"]) for row in csv.DictReader(file)}
    with open(DATA / "tool-switching" / "mecler-published.csv") as file:
        known |= {row["instance"]: int(row["best"]) for row in csv.DictReader(file)}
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


@needs_data
def test_each_schedule_beats_the_published_one():
    with open(DATA / "machines" / "known.csv") as file:
        known = {row["instance"]: row for row in csv.DictReader(file)}
    with open(ROOT / "experiments" / "machine-records.csv") as file:
        records = list(csv.DictReader(file))
    assert records
    for record in records:
        problem = ms.read(DATA / "machines" / record["instance"], objective=record["objective"])
        solution = [[int(job) - 1 for job in jobs.split()] for jobs in record["orders"].split("|")]
        assert sorted(job for jobs in solution for job in jobs) == list(range(problem.size))
        published = known[record["instance"]][f"best_{record['objective'].replace('-', '_')}"]
        assert shop_cost(problem, solution) == int(record["cost"]) < int(published)
