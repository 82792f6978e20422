"""What the searches for stages of parallel machines share."""
