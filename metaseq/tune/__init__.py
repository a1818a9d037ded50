"""Optuna studies on top of campaigns."""
