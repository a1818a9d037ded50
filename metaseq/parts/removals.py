"""Ways to choose the elements that a repair then puts back, for a method's `destroy`."""

from metaseq.model.roles import Destroy
from metaseq.operators.removals import BlockRemoval, RandomRemoval, RelatedRemoval, StringRemoval, WorstRemoval

__all__ = ["BlockRemoval", "Destroy", "RandomRemoval", "RelatedRemoval", "StringRemoval", "WorstRemoval"]
