"""Figures in one style, and the Gantt chart, for the report, the commands and notebooks."""
