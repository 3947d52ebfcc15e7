"""Solver comparisons."""
