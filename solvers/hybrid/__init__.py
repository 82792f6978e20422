"""Searches made for hybrid flow shops."""
