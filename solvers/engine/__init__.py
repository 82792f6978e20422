"""What every solver runs on: compilation, parameters, budgets and the run itself."""
