"""Which new settings to try, and which known ones deserve more runs, by Thompson sampling from the surrogate."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from metaseq.compiler.arrays import Floats, Ints
from metaseq.tune.encoding import Encoding
from metaseq.tune.evidence import Evidence

_PARENTS = 15
_VARIANTS = 250
_GENERATIONS = 3
"""New settings are sought by breeding so many variants of so many parents, so many times over."""
_STRANGERS = 60
"""So many settings that are drawn from the whole space join the variants."""
_KEPT_BY_WORTH, _KEPT_BY_CHANCE = 60, 25
"""So many of each generation are offered to Thompson sampling."""
_SMALLEST_STEP, _LARGEST_STEP = 0.04, 0.4
"""A variant moves within its ranges by a share of them that lies between these."""
_MOST_CHANGES = 5
_BACK_TO_USUAL = 0.15
"""This share of a variant's changes go back to the usual value."""
_DARING = 1.3
_LAST_DARING = 0.6
"""The surrogate's doubt counts by the first factor at the start of a race, and by the second at its end."""
_PRICE_OF_FAILING = 4.0
"""A sure failure counts as so many spreads of the scores."""
_CONTENDERS = 25
_CAUTION = 0.5
"""A known setting ranks by its estimate plus so many standard errors."""
_JITTER = 1e-6
_DECIMALS = 7
"""Values are compared to so many decimals, so that ties are broken alike on every processor."""


class Advisor:
    """An advisor draws on the evidence, which must be digested. Each change from the usual values has a `price`."""

    def __init__(self, encoding: Encoding, evidence: Evidence, rng: np.random.Generator, price: float) -> None:
        self._encoding, self._evidence, self._rng, self._price = encoding, evidence, rng, price

    def first_settings(self, starts: Floats) -> Iterator[Floats]:
        """Yield settings for a race that knows nothing yet: by turns one from anywhere, and a variant of a start."""
        variants = self._variants(self._encoding.settled(starts), _VARIANTS, is_bold=True)
        rows = np.stack([self._strangers(_VARIANTS), variants], axis=1).reshape(2 * _VARIANTS, -1)
        yield from rows[self._encoding.are_allowed(rows)]

    def new_settings(self, progress: float) -> Iterator[Floats]:
        """Yield promising settings, each once."""
        pool = self._pool()
        if not len(pool):
            return
        means, covariance = self._evidence.surrogate.belief(pool)
        daring = _DARING + progress * (_LAST_DARING - _DARING)
        for index in self._by_thompson(means + self._surcharges(pool), covariance, daring):
            yield pool[index]

    def contenders(self, open_settings: Ints) -> Iterator[int]:
        """Yield known settings, from among these, that may be the best. Each comes once."""
        settings, means, covariance = self._beliefs(open_settings)
        for index in self._by_thompson(means, covariance, 1.0):
            yield int(settings[index])

    def ranking(self, among: Ints) -> list[int]:
        """Return the best of these known settings, the best first."""
        settings, means, covariance = self._beliefs(among)
        return settings[_rising(means + _CAUTION * _errors_apart(covariance))].tolist()

    def plainest_of_the_best(self, among: Ints) -> int:
        """Return the setting with the fewest changes, of those that are within a standard error of the best."""
        settings, means, covariance = self._beliefs(among)
        errors = np.sqrt(np.maximum(np.diag(covariance) + covariance[0, 0] - 2 * covariance[0], 0))
        close = settings[np.round(means - means[0] - errors, _DECIMALS) <= 0]
        changes = self._are_changed(np.array(self._evidence.rows)[close]).sum(axis=1)
        return int(close[np.argmin(changes)])

    def simplified(self, row: Floats, strictness: float) -> Floats:
        """Take back, one after the other, each change that does not earn this multiple of its price."""
        encoding = self._encoding
        while True:
            changed = np.flatnonzero(self._are_changed(row))
            plainer = np.tile(row, (len(changed), 1))
            plainer[np.arange(len(changed)), changed] = self._plainest[changed]
            plainer = encoding.settled(plainer)
            plainer = plainer[encoding.are_allowed(plainer)]
            plainer = plainer[self._are_changed(plainer).sum(axis=1) < len(changed)]
            rows = np.vstack([row, plainer])
            surcharges = (strictness - 1) * self._price * self._are_changed(rows).sum(axis=1)
            best = _rising(self._worth(rows) + surcharges)[0]
            if best == 0:
                return row
            row = rows[best]

    @property
    def _plainest(self) -> Floats:
        """The usual values, with every part of a list switched off."""
        return np.where(self._encoding.is_switch, 0.0, self._encoding.usual)

    def _are_changed(self, rows: Floats) -> Floats:
        return ~np.isnan(rows) & (rows != self._plainest)

    def _surcharges(self, rows: Floats) -> Floats:
        failing = _PRICE_OF_FAILING * self._evidence.chances_to_fail(rows) ** 2
        return failing + self._price * self._are_changed(rows).sum(axis=1)

    def _worth(self, rows: Floats) -> Floats:
        return self._evidence.surrogate.estimate(rows) + self._surcharges(rows)

    def _beliefs(self, among: Ints) -> tuple[Ints, Floats, Floats]:
        """Return the best few of these settings, with their expected values and their covariances."""
        evidence = self._evidence
        places = np.flatnonzero(np.isin(evidence.modelled, among))
        rows = np.array(evidence.rows)[evidence.modelled[places]]
        values = evidence.estimates[places] + self._price * self._are_changed(rows).sum(axis=1)
        best = _rising(values)[:_CONTENDERS]
        if not len(best):
            return best, np.zeros(0), np.zeros((0, 0))
        _, covariance = evidence.surrogate.belief(rows[best], places[best])
        return evidence.modelled[places[best]], values[best], covariance

    def _by_thompson(self, means: Floats, covariance: Floats, daring: float) -> Iterator[int]:
        """Yield each index once: that which is the best of those left in a fresh draw from the belief."""
        if not len(means):
            return
        factor = linalg.cholesky(covariance + _JITTER * np.eye(len(means)), lower=True, check_finite=False)
        means = means.copy()
        for _ in range(len(means)):
            index = int(np.argmin(means + daring * factor @ self._rng.standard_normal(len(means))))
            means[index] = np.inf
            yield index

    def _pool(self) -> Floats:
        """Breed settings from the best known ones. Each generation leaves some, so near and far ones are offered."""
        encoding, evidence = self._encoding, self._evidence
        leaders = self.ranking(evidence.modelled)[:_PARENTS]
        parents = encoding.settled(np.array(evidence.rows)[leaders])
        offspring = self._strangers(_STRANGERS)
        kept = [offspring[:_KEPT_BY_CHANCE]]
        for _ in range(_GENERATIONS):
            offspring = np.vstack([offspring[:_STRANGERS], self._variants(parents, _VARIANTS)])
            offspring = offspring[encoding.are_allowed(offspring)]
            if not len(offspring):
                break
            kept.append(offspring[self._rng.permutation(len(offspring))[:_KEPT_BY_CHANCE]])
            offspring = offspring[_rising(self._worth(offspring))]
            kept.append(offspring[:_KEPT_BY_WORTH])
            parents = offspring[:_PARENTS]
        pool = np.vstack(kept)
        pool = pool[encoding.are_allowed(pool)]
        _, firsts = np.unique(np.nan_to_num(pool, nan=np.inf), axis=0, return_index=True)
        return pool[np.sort(firsts)]

    def _strangers(self, count: int) -> Floats:
        encoding = self._encoding
        return encoding.settled(encoding.from_units(self._rng.random((count, len(encoding.parameters)))))

    def _variants(self, parents: Floats, count: int, is_bold: bool = False) -> Floats:
        """Change a few of the parameters that count in each of some parents, or with `is_bold` about half of them."""
        encoding, rng = self._encoding, self._rng
        rows = parents[rng.integers(len(parents), size=count)]
        counting = np.maximum(np.sum(~np.isnan(rows), axis=1, keepdims=True), 1)
        changes = counting / 2 if is_bold else rng.integers(1, _MOST_CHANGES + 1, (count, 1))
        is_changed = rng.random(rows.shape) < changes / counting
        steps = np.exp(rng.uniform(np.log(_SMALLEST_STEP), np.log(_LARGEST_STEP), (count, 1)))
        if is_bold:
            steps[:] = _LARGEST_STEP
        moved = encoding.units_of(rows) + steps * rng.standard_normal(rows.shape)
        changed = encoding.from_units(np.where(encoding.choices > 0, rng.random(rows.shape), moved))
        changed = np.where(rng.random(rows.shape) < _BACK_TO_USUAL, encoding.usual, changed)
        return encoding.settled(np.where(is_changed & ~np.isnan(rows), changed, rows))


def _rising(values: Floats) -> Ints:
    """Return the indices of the values from the lowest upwards. Of two that are equal, the earlier comes first."""
    return np.argsort(np.round(values, _DECIMALS), kind="stable")


def _errors_apart(covariance: Floats) -> Floats:
    """Return the standard error of each value's difference from their mean, since what all share decides nothing."""
    if not len(covariance):
        return np.zeros(0)
    variances = np.diag(covariance) - 2 * covariance.mean(axis=1) + covariance.mean()
    return np.sqrt(np.maximum(variances, 0))
