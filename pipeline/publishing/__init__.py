"""What goes out with a paper: the archive of a study, and its best schedules."""
