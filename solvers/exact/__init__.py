"""Exact models of the five problems, for OR-Tools' CP-SAT."""
