"""The flow shop with sequence-dependent setups."""
