"""Chooses parameters: spaces, racing on Optuna, and the Taguchi and random baselines."""
