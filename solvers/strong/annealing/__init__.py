"""Simulated annealing for job shops, under any objective."""
