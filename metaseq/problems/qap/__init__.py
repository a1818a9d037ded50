"""The quadratic assignment problem."""

from metaseq.problems.qap import reading
from metaseq.problems.registry import Registration

REGISTRATION = Registration("qap", reading.read, generate=reading.generate, write=reading.write)
