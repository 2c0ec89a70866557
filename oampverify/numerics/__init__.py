"""Arithmetic, quadrature, root finding and Lanczos. Nothing here knows the paper."""
