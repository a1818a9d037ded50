"""The problems. A built-in one is a folder that registers it and lists its public names, and a line here."""

# isort: off
# In this order they are listed, and the first is preferred where a table's titles suit several.
from metaseq.problems.tool_switching import *
from metaseq.problems.open_stacks import *
from metaseq.problems.cutting import *
