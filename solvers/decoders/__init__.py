"""Compiled decoders, a module for each problem.

Each has the problem's `REVISION` (see solvers/revisions.py).

A flow shop's module has `scratch_size(shop)`, `makespan(shop, scratch, sequence)`, which also takes
part of the jobs, and `decode(shop, sequence)`, which gives the Schedule. Where all insertions of a
job can be scored faster together than one by one, it has `scan(shop, scratch, sequence, job,
makespans)`, which fills `makespans` and returns the earliest best position.
"""
