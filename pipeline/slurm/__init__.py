"""A study inside a Slurm job: the job's nodes, its time limit, and what to ask Slurm for."""
