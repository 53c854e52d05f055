"""Coterie beside the tools that people use now. `python -m benchmarks --help` lists the parts."""
