"""The flow shop with parallel machines at each stage."""
