"""The flow shop in which no job waits between two machines."""
