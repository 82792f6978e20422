"""Compiled steps that several algorithms share."""
