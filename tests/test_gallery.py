"""The gallery's models keep the contract, and their readers give published solutions their published values."""

import csv
import re

import numpy as np
import pytest

import metaseq as ms
from experiments.benchmark.samples import SAMPLES
from experiments.gallery import (
    car_sequencing,
    order_acceptance,
    orienteering,
    routing,
    routing_with_windows,
    tour_with_windows,
    unrelated_machines,
)
from tests.support import DATA, needs_data

GALLERY = DATA / "gallery"

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("folder", SAMPLES)
def test_a_generated_instance_keeps_the_contract_and_is_solved(folder):
    module, _ = SAMPLES[folder]
    problem = module.generate(20)
    ms.check_contract(problem)
    chance = ms.solve(problem, "random")
    for method in "alns", "ils", "iterated-greedy", "memetic":
        result = ms.solve(problem, method, iterations=30)
        assert result.feasible
        assert not chance.feasible or problem.sign * result.cost < problem.sign * chance.cost


@needs_data
@pytest.mark.parametrize(
    ("module", "folder", "name", "value"),
    [
        (routing, "cvrp", "X-n101-k25.vrp", 27591),
        (routing_with_windows, "vrptw", "R1_2_1.txt", 46672),
        (routing_with_windows, "vrptw", "R1_10_1.vrp", 530261),
    ],
)
def test_published_routes(module, folder, name, value):
    problem = module.read(GALLERY / folder / name)
    text = (GALLERY / folder / "solutions" / name).with_suffix(".sol").read_text()
    routes = [[int(word) - 1 for word in line.split()] for line in re.findall(r"Route #\d+:(.*)", text)]
    routes += [[]] * (len(problem.sequence_labels) - len(routes))
    assert (problem.evaluate(routes), problem.violation(routes)) == (value, 0)
    assert problem.violation([routes[0] + routes[1], [], *routes[2:]]) > 0


@needs_data
def test_a_published_tour_of_orienteering():
    problem = orienteering.read(GALLERY / "orienteering" / "kroA100-gen2-50.oplib")
    text = (GALLERY / "orienteering" / "solutions" / "kroA100-gen2-50.sol").read_text()
    _, *places = map(int, text.split("NODE_SEQUENCE_SECTION")[1].split("-1")[0].split())
    tour = [place - 2 for place in places]
    assert (problem.evaluate(tour) + problem.data.scores[-1], problem.violation(tour)) == (3212, 0)


@needs_data
def test_a_published_schedule_of_unrelated_machines():
    name = "I_50_10_S_1-49_1.txt"
    problem = unrelated_machines.read(GALLERY / "unrelated-setups" / name)
    lines = (GALLERY / "unrelated-setups" / "solutions" / name).read_text().splitlines()[1:11]
    assert problem.evaluate([[int(word) for word in line.split()[1:]] for line in lines]) == 75


@needs_data
@pytest.mark.parametrize(("module", "folder"), [(order_acceptance, "order-acceptance"), (tour_with_windows, "tsptw")])
def test_the_best_known_orders_have_their_values(module, folder):
    with open(GALLERY / folder / "known.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        problem = module.read(GALLERY / folder / row["instance"])
        order = [int(word) - 1 for word in row["order"].split()]
        assert problem.evaluate(order) == pytest.approx(float(row["best"]), abs=0.011), row["instance"]
        assert problem.violation(order) == 0


def test_only_full_windows_of_cars_count():
    line = car_sequencing.Line(np.array([1]), np.array([3]), np.array([[0], [1]]))
    problem = car_sequencing.model(line, [3, 2])
    assert [problem.evaluate(order) for order in ([1, 1, 0, 0, 0], [0, 1, 1, 0, 0], [1, 0, 0, 1, 0])] == [1, 2, 0]
