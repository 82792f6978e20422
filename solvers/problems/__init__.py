"""The five problems: their data, lower bounds, schedules and the independent checker."""
