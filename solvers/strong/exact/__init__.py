"""Runs a problem's model in OR-Tools' CP-SAT."""
