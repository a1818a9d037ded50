"""Total weighted tardiness on one machine."""

from metaseq.problems.registry import Registration
from metaseq.problems.weighted_tardiness import reading

REGISTRATION = Registration("weighted-tardiness", reading.read, generate=reading.generate, write=reading.write)
