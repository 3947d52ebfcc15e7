"""Kernels that write pattern, spacing and aperture constraints straight into CSC arrays."""
