"""Backends by name. None is imported until it is asked for."""

from importlib import import_module

from conicarray.conic.solution import Backend
from conicarray.support.errors import InputError, suggestion

_BUILT_IN = {"clarabel": "ClarabelBackend", "dense": "DenseBackend"}


def find_backend(solver: str | Backend) -> Backend:
    if not isinstance(solver, str):
        return solver
    if solver not in _BUILT_IN:
        raise InputError(f"unknown solver {solver!r}; {suggestion(solver, _BUILT_IN)}")
    return getattr(import_module(f"conicarray.conic.backends.{solver}"), _BUILT_IN[solver])()
