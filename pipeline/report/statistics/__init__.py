"""Tests and intervals on a matrix with a row per instance and a column per variant."""
