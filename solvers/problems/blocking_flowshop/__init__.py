"""The flow shop without buffers between its machines."""
