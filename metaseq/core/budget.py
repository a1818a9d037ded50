"""When a search stops."""

from metaseq.basics.settings import Settings, param


class Budget(Settings):
    """A search stops at the first of these that is reached.

    Attributes:
        time_limit: Seconds, set-up included and compilation not.
        iterations: Iterations, as each method defines them.
        patience: Iterations in a row without a lower cost.
        target: A cost that is good enough.
    """

    time_limit: float | None = param(None, above=0)
    iterations: int | None = param(None, low=0)
    patience: int | None = param(None, low=1)
    target: float | None = None

    @property
    def is_limited(self) -> bool:
        """Whether it ends a search even if the target is out of reach."""
        return (self.time_limit, self.iterations, self.patience) != (None, None, None)
