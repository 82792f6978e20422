"""Instance in, checked schedule out: the problems, their files and sets, and the algorithms."""

__version__ = "0.2.0"
