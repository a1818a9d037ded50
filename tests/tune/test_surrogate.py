"""The rows of settings, and the surrogate against plain formulas."""

import numpy as np
import pytest

import metaseq as ms
from metaseq.tune.encoding import Encoding
from metaseq.tune.space import Space
from metaseq.tune.surrogate import Results, Surrogate
from tests.support import MEDIUM

SPACE = Space(ms.ILS(), {"start": "greedy", "improve": ["swap", "insertion"]}, MEDIUM.capabilities)
ENCODING = Encoding(SPACE.parameters(), {}, [])


def random_rows(count, rng):
    return ENCODING.settled(ENCODING.from_units(rng.random((count, len(ENCODING.parameters)))))


def test_a_row_has_just_the_values_that_building_its_method_asks_for():
    for row in random_rows(60, np.random.default_rng(0)):
        values, asked = ENCODING.values_of(row), set()
        method = SPACE.sample(lambda name, *_, values=values, asked=asked: asked.add(name) or values[name])
        assert asked == values.keys()
        assert SPACE.read(method) == values
        np.testing.assert_allclose(ENCODING.row_of(values), row)


def some_results():
    rng = np.random.default_rng(1)
    return Results(random_rows(30, rng), rng.normal(size=30), rng.integers(1, 4, 30).astype(float), 11.0)


def plain_covariance(surrogate, results):
    own = surrogate._variances[1] + surrogate.noise / results.counts
    return surrogate._covariance(surrogate._known, surrogate._known) + np.diag(own)


def test_the_slopes_are_those_of_the_likelihood():
    results, surrogate = some_results(), Surrogate(ENCODING)
    surrogate.fit(results, 2)
    logs, slopes = surrogate._logs.copy(), surrogate._slopes(results)

    def likelihood(logs):
        surrogate._condition(logs, results)
        covariance, centred = plain_covariance(surrogate, results), results.means - results.means.mean()
        repeats = np.sum(results.counts - 1) * np.log(surrogate.noise) + results.scatter / surrogate.noise
        return -(centred @ np.linalg.solve(covariance, centred) + np.linalg.slogdet(covariance)[1] + repeats) / 2

    steps = 1e-5 * np.eye(len(logs))
    differences = [(likelihood(logs + step) - likelihood(logs - step)) / 2e-5 for step in steps]
    assert slopes == pytest.approx(differences, rel=0.02, abs=1e-5)
    assert np.count_nonzero(slopes) > len(slopes) / 2


def test_known_settings_are_estimated_as_by_the_plain_formula():
    results, surrogate = some_results(), Surrogate(ENCODING)
    surrogate.fit(results, 3)
    observed = plain_covariance(surrogate, results)
    true = observed - np.diag(surrogate.noise / results.counts)
    expected = results.means.mean() + true @ np.linalg.solve(observed, results.means - results.means.mean())
    means, covariance = surrogate.belief(results.rows, np.arange(30))
    assert means == pytest.approx(expected)
    assert surrogate.take_means(results.means) == pytest.approx(expected)
    np.testing.assert_allclose(covariance, true - true @ np.linalg.solve(observed, true), atol=1e-6)
