"""Rules that decide whether a search moves on to a candidate, for a method's `accept`."""

from metaseq.model.roles import Acceptance
from metaseq.operators.acceptance import Always, Better, Cooling, LateAcceptance, Metropolis, NotWorse, Threshold

__all__ = ["Acceptance", "Always", "Better", "Cooling", "LateAcceptance", "Metropolis", "NotWorse", "Threshold"]
