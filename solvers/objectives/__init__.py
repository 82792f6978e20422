"""What is minimised. Each objective turns the completion times of the jobs into one number."""
