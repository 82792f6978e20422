"""Iterated greedy searches."""
