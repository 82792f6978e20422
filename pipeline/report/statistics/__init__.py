"""Tests and intervals on a matrix with a row per data set and a column per variant."""
