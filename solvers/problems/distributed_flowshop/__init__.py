"""Several identical flow shops, among which the jobs are divided."""
