"""Solver comparisons."""

from conicarray.bench.record import Run
from conicarray.bench.running import Benchmark, run_benchmark

__all__ = ["Benchmark", "Run", "run_benchmark"]
