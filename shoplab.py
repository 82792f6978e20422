"""shoplab."""
