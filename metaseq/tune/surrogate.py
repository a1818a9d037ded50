"""A Gaussian process that estimates how good a setting is, from the noisy results of that setting and of others.

A setting's value is a sum of three terms: a smooth effect of each parameter alone, a Matérn term for what they do
together, and a term of its own, which no other setting shares. The weights of all these are fitted to the results.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from metaseq.compiler.arrays import Floats, Ints
from metaseq.tune.encoding import Encoding

_DEGREE_WEIGHTS = np.array([1.0, 1.0, 0.4, 0.25])
"""The effect of a range is a polynomial. These are the weights of its Legendre terms, from the linear one upwards."""
_CHOICE_DISTANCE = 0.5
"""In the joint term, two choices lie about as far apart as two random places in a range."""

# Each weight has a normal prior on its logarithm. Those of the parameters are shared among all that count in a setting.
_ALL_EFFECTS = 0.5
_ALL_CLOSENESS = 3.0
_JOINT, _OWN, _NOISE = 0.3, 0.02, 0.4
_PRIOR_WIDTH = 1.4
_LEAST_VARIANCE = 1e-4

# The weights are fitted by Rprop, which goes by the signs of the slopes alone. So rounding cannot change a fit.
_FIRST_STEP, _LONGEST_STEP = 0.4, 1.0
_STEP_GROWTH, _STEP_FALL = 1.2, 0.5
_FLAT = 1e-6


class Results(NamedTuple):
    """Some settings' rows, with the mean and the count of each one's results.

    `scatter` is the sum of the squared differences of all results from their settings' means.
    """

    rows: Floats
    means: Floats
    counts: Floats
    scatter: float


class _Features(NamedTuple):
    """The numbers of some settings in the additive term, and their places in the joint term."""

    effects: Floats
    places: Floats


class Surrogate:
    """The model of one space. Results should have a spread of about 1."""

    def __init__(self, encoding: Encoding) -> None:
        self._encoding = encoding
        self._size = len(encoding.parameters)
        self._logs: Floats | None = None
        """The logarithms of the weights: effects, then closenesses, and then the joint, own and noise variances."""

    @property
    def noise(self) -> float:
        """The variance of one result about its setting's value."""
        return self._variances[-1]

    def fit(self, results: Results, steps: int) -> None:
        """Take these results, after so many steps of fitting the weights to them."""
        self._choose_features(results.rows)
        self._known = self._features_of(results.rows)
        counting = max(float(np.mean(np.sum(~np.isnan(results.rows), axis=1))), 1.0)
        shared = np.repeat([_ALL_EFFECTS / counting, _ALL_CLOSENESS / counting], self._size)
        prior = np.log([*shared, _JOINT, _OWN, _NOISE])
        logs = prior if self._logs is None else self._logs
        lengths, last_signs = np.full(len(prior), _FIRST_STEP), np.zeros(len(prior))
        for _ in range(steps):
            self._condition(logs, results)
            slopes = self._slopes(results) - (logs - prior) / _PRIOR_WIDTH**2
            signs = np.sign(slopes) * (np.abs(slopes) > _FLAT)
            lengths[signs * last_signs > 0] *= _STEP_GROWTH
            lengths[signs * last_signs < 0] *= _STEP_FALL
            logs, last_signs = logs + signs * np.minimum(lengths, _LONGEST_STEP), signs
        self._condition(logs, results)

    def take_means(self, means: Floats) -> Floats:
        """Take other means for the same settings and counts. Return the estimates of those settings."""
        self._level = float(np.mean(means))
        self._coefficients = linalg.cho_solve((self._factor, True), means - self._level, check_finite=False)
        return means - self._errors * self._coefficients

    def estimate(self, rows: Floats) -> Floats:
        """Return the expected values of settings that have no results."""
        return self._level + self._covariance(self._features_of(rows), self._known) @ self._coefficients

    def belief(self, rows: Floats, indices: Ints | None = None) -> tuple[Floats, Floats]:
        """Return the expected values of some settings, and their covariances.

        For settings that have results, `indices` gives their places among those.
        """
        features = self._features_of(rows)
        across = self._covariance(features, self._known)
        among = self._covariance(features, features)
        if indices is not None:
            across[np.arange(len(rows)), indices] += self._variances[1]
            among += self._variances[1] * np.eye(len(rows))
        explained = linalg.solve_triangular(self._factor, across.T, lower=True, check_finite=False)
        return self._level + across @ self._coefficients, among - explained.T @ explained

    def _choose_features(self, rows: Floats) -> None:
        """Use only the parameters that count in some known setting, which in a deep space are few."""
        choices = self._encoding.choices
        is_seen = ~np.isnan(rows).all(axis=0)
        self._ranges = np.flatnonzero(is_seen & (choices == 0))
        choosing = np.flatnonzero(is_seen & (choices > 0))
        self._choice_columns = np.repeat(choosing, choices[choosing])
        self._choice_indices = np.array([index for column in choosing for index in range(choices[column])])
        self._effect_columns = np.concatenate([np.repeat(self._ranges, len(_DEGREE_WEIGHTS)), self._choice_columns])
        self._place_columns = np.concatenate([self._ranges, self._choice_columns])

    def _features_of(self, rows: Floats) -> _Features:
        """A parameter that does not count has no effect, and lies in the middle."""
        centred = self._encoding.units_of(rows)[:, self._ranges] - 0.5
        degrees = np.arange(1, len(_DEGREE_WEIGHTS) + 1)
        terms = np.polynomial.legendre.legvander(2 * np.nan_to_num(centred), degrees[-1])[..., 1:]
        terms = terms * (np.sqrt(2 * degrees + 1) * _DEGREE_WEIGHTS / np.linalg.norm(_DEGREE_WEIGHTS))
        terms[np.isnan(centred)] = 0
        chosen = rows[:, self._choice_columns]
        marks = (chosen == self._choice_indices) - ~np.isnan(chosen) / self._encoding.choices[self._choice_columns]
        effects = np.hstack([terms.reshape(len(rows), -1), marks])
        return _Features(effects, np.hstack([np.nan_to_num(centred), _CHOICE_DISTANCE * marks]))

    def _distances(self, first: _Features, second: _Features) -> Floats:
        one, other = first.places * self._place_scales, second.places * self._place_scales
        squares = np.sum(one**2, axis=1)[:, None] + np.sum(other**2, axis=1) - 2 * one @ other.T
        return np.sqrt(3 * np.maximum(squares, 0))

    def _covariance(self, first: _Features, second: _Features) -> Floats:
        distances = self._distances(first, second)
        joint = self._variances[0] * (1 + distances) * np.exp(-distances)
        return (first.effects * self._effect_weights) @ second.effects.T + joint

    def _condition(self, logs: Floats, results: Results) -> None:
        self._logs = logs
        self._effect_weights = np.exp(logs[self._effect_columns])
        self._place_scales = np.exp(logs[self._size + self._place_columns] / 2)
        self._variances: list[float] = (np.exp(logs[2 * self._size :]) + _LEAST_VARIANCE).tolist()
        self._errors = self.noise / results.counts
        covariance = self._covariance(self._known, self._known)
        covariance[np.diag_indices_from(covariance)] += self._variances[1] + self._errors
        self._factor = linalg.cholesky(covariance, lower=True, overwrite_a=True, check_finite=False)
        self.take_means(results.means)

    def _slopes(self, results: Results) -> Floats:
        """Return the slopes of the log-likelihood, by the logarithms of the weights."""
        effects, places = self._known
        joint, own, noise = self._variances
        lower, _ = linalg.lapack.dpotri(self._factor, lower=True)
        inverse = lower + np.tril(lower, -1).T
        misfit = (np.outer(self._coefficients, self._coefficients) - inverse) / 2
        of_effects = self._effect_weights * np.sum(effects * (misfit @ effects), axis=0)
        distances = self._distances(self._known, self._known)
        faded = joint * np.exp(-distances) * misfit
        spreads = faded.sum(axis=1) @ places**2 - np.sum(places * (faded @ places), axis=0)
        of_places = -3 * self._place_scales**2 * spreads
        repeats = np.sum(results.counts - 1)
        of_noise = np.diag(misfit) @ self._errors + (results.scatter / noise - repeats) / 2
        return np.concatenate(
            [
                np.bincount(self._effect_columns, of_effects, self._size),
                np.bincount(self._place_columns, of_places, self._size),
                [np.sum(faded * (1 + distances)), own * np.trace(misfit), of_noise],
            ]
        )
