"""The strong searches, by method."""
