"""No result changes without a new revision. See golden.py."""

import pytest

from solvers.catalog import built_in_solver, solver_names
from tests.solvers import golden

SUBJECTS = golden.subjects()


@pytest.mark.parametrize("subject", SUBJECTS)
def test_a_revision_always_gives_the_same_results(subject):
    if subject.startswith("cpsat"):
        pytest.importorskip("ortools")
    revisions, compute = SUBJECTS[subject]
    then, now = golden.recorded().get(subject, {}), {"revisions": revisions, **compute()}
    assert not golden.changed_silently(then, now), "other results need a new REVISION"
    assert now == then, "record the new results: python -m tests.solvers.golden"


def test_recording_refuses_other_results_under_the_same_revision(tmp_path, monkeypatch):
    def record(revision, result):
        monkeypatch.setattr(golden, "subjects", lambda: {"s": ([revision], lambda: {"x": result})})
        golden.record()

    monkeypatch.setattr(golden, "FILE", tmp_path / "golden.json")
    golden.FILE.write_text("{}")
    record("s-1", 10)
    with pytest.raises(SystemExit, match="needs a new REVISION"):
        record("s-1", 9)
    record("s-2", 9)
    assert golden.recorded() == {"s": {"revisions": ["s-2"], "x": 9}}


def test_no_two_solvers_share_a_revision():
    """A key names its solver by the revision alone."""
    assert len({built_in_solver(name).fingerprint for name in solver_names()}) == len(
        solver_names()
    )
