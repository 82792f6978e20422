"""The makespan's local search, which scores the moves of many jobs at once."""
