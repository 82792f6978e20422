"""Declared revisions, which say whether a stored result is still what the code would give.

A run's key holds the `REVISION` of its built-in solver, from the solver's file, and the `revision`
of its problem. So an edit that changes no result redoes no run. One that changes
a result needs a new revision, such as "cpsat-2", and tests/solvers/golden.py fails until it has it.
The revisions that look like hashes are the ones under which release 0.1.0 stored its runs.
"""

#: Where every problem starts. It adds nothing to a key.
FIRST_REVISION = "5f6a0bca4d341ad9"
#: Of what a user's search sees through its Run: random numbers, scores and counts.
ENGINE_REVISION = FIRST_REVISION
