"""Benchmarks against Egret and against our own simpler methods. `python -m benchmarks --help` lists them."""
