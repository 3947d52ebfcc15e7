"""Compiling kernels before they are called, in other processes, which leave them in the cache."""
