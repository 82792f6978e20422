"""From an irace scenario to a study file. The formats are those of irace 3.5 and 4."""
