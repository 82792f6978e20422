"""Turns a function object, with all that it refers to, into files that any worker can import.

The main file is a script that rebuilds the objects as they are now. Whatever can be imported is
imported, and all else is written out. Studies run nothing but that copy, so the hash of its files
covers all that decides a result. The text must depend on nothing else, such as an address, a line
number or the order of a set, and any change to how it is written redoes our users' runs.
"""
