"""Compiled kernels. They see arrays of dense positions, check nothing, and release the GIL."""
