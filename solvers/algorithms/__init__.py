"""The built-in solvers, one file each. The file's name is the solver's, with - for _."""
