"""Beam searches for the makespan."""
