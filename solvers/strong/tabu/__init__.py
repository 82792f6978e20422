"""Tabu search on the critical paths of a disjunctive graph."""
