"""The settings that a study may try: its space, less what it forbids."""

import numpy as np

from metaseq.basics.errors import InputError, where_raised
from metaseq.compiler.arrays import Floats
from metaseq.core.roles import Method
from metaseq.tune.encoding import Encoding
from metaseq.tune.space import Space
from metaseq.tune.spec import Study


class TrialSettings:
    """A study's `space`, with the `encoding` of its settings as rows."""

    def __init__(self, study: Study, space: Space) -> None:
        self.space = space
        self.encoding = Encoding(space.parameters(), study.conditions, study.forbidding_tables())
        self._forbidding = study.forbidding_functions()

    def row_of(self, method: Method) -> Floats:
        """Return the row that is nearest to a method. It is NaN where the space lacks that method's parts."""
        row = self.encoding.row_of(self.space.read(method))
        return np.where(np.isnan(self.encoding.settled(row[None])[0]), np.nan, row)

    def method_of(self, row: Floats) -> Method:
        """Build a row's method. Raise `InputError` if its values do not go together."""
        return self.space.build(self.encoding.values_of(row))

    def forbids(self, method: Method) -> bool:
        values = self.space.read(method)
        if values and not self.encoding.are_allowed(self.encoding.row_of(values)[None])[0]:
            return True
        try:
            return any(forbids(method) for forbids in self._forbidding)
        except Exception as error:
            raise InputError(f"forbidden: {where_raised(error)}") from error
