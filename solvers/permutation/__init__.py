"""The strong searches for shops with one job order on all machines."""
