"""The measurements behind docs/benchmarks.md: python -m experiments.benchmark [PART]..."""
