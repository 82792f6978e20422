"""Chooses parameters: spaces, racing on Optuna, and the Taguchi and random baselines."""

import warnings

# Optuna imports tqdm, which in a notebook without ipywidgets warns of bars that we never draw.
warnings.filterwarnings("ignore", "IProgress not found", module="tqdm")
