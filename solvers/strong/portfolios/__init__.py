"""How several methods share one budget."""
