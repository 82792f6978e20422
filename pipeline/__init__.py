"""Studies: the study file, the Ray pool, the store, reports and the command line."""
