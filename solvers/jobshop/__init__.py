"""Searches on the disjunctive graph: flexible and classic job shops."""
