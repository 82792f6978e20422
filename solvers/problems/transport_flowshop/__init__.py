"""The flow shop with transporters between its machines."""
