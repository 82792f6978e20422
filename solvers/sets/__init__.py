"""Benchmark sets, their bounds and downloads, and the instances that a name stands for."""
