"""Users' own algorithms: Python files, installed packages and programs."""
