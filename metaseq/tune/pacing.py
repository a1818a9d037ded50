"""How a goal's budget is shared between new trials and more runs of the best ones."""

import math
from typing import NamedTuple

_TRIALS_FACTOR, _TRIALS_POWER = 14.0, 0.45
_MOST_TRIALS_A_RUN = 0.7
"""A budget of runs buys this multiple of this power of itself in trials, but no more than so many for each run."""
_NEW_UNTIL = 0.88
"""All trials are begun within this share of the runs. The rest go to the best of them."""
_FOR_FIRST_RUNS = 0.7
"""About this share of the runs are the first ones of some trial."""
_SHARE_OF_A_ROUND = 0.4
_FEWEST_RUNS_A_TRIAL = 4
"""A budget of trials buys this share of a whole round of training runs for each, and at least so many runs."""
_BLIND_SHARE = 0.1
_FEWEST_BLIND, _MOST_BLIND = 4, 40
"""This share of the trials, within these numbers, is chosen without the surrogate."""


class Pace(NamedTuple):
    """The `runs` and the `trials` that one goal adds to a race."""

    runs: int
    trials: int

    @classmethod
    def of(cls, runs: float, trials: int | None, whole_round: int) -> "Pace":
        """Fill in the one that has no limit. A `whole_round` is the number of runs that complete a trial."""
        if trials is not None and runs == math.inf:
            each = max(_SHARE_OF_A_ROUND * whole_round, min(_FEWEST_RUNS_A_TRIAL, whole_round))
            return cls(math.ceil(each * trials), trials)
        runs = max(int(runs), 0)
        if trials is None:
            trials = math.ceil(min(_TRIALS_FACTOR * runs**_TRIALS_POWER, _MOST_TRIALS_A_RUN * runs))
        return cls(runs, min(trials, runs))

    @property
    def first_runs(self) -> int:
        """The runs with which a new trial begins."""
        return max(round(_FOR_FIRST_RUNS * self.runs / max(self.trials, 1)), 1)

    @property
    def blind_trials(self) -> int:
        return min(max(round(_BLIND_SHARE * self.trials), _FEWEST_BLIND), _MOST_BLIND)

    def is_new_trial_due(self, runs: int, trials: int) -> bool:
        """Say whether a new trial comes next, once so many runs have been ordered for so many trials."""
        if trials >= self.trials:
            return False
        is_last_chance = self.runs - runs <= (self.trials - trials) * self.first_runs
        return trials < self.blind_trials or is_last_chance or trials * _NEW_UNTIL * self.runs <= self.trials * runs
