"""The travelling salesman problem."""

from metaseq.problems.registry import Registration
from metaseq.problems.tsp import reading

REGISTRATION = Registration("tsp", reading.read, generate=reading.generate, write=reading.write)
