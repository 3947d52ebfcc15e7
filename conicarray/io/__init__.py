"""Spec, layout, pattern and result files."""
