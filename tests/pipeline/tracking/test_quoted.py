"""Published results among the variants."""

from pipeline.store.manifest import QuotedEntry
from tests.pipeline.store.made_up import row, run_id, write
from tests.pipeline.tracking.sample import by_name, quoting_study


def test_only_a_comparable_mean_stands_among_the_arpds(store, client):
    quoting_study(store)
    variants = by_name(client, "tags.kind = 'variant'")
    assert variants.pop("a").data.metrics["arpd"] == 3
    assert {name: run.data.metrics for name, run in variants.items()} == {
        "whole (quoted)": {"arpd": 1.5, "instances": 2},
        "part (quoted)": {"quoted_arpd": 1, "instances": 1},
        "classes (quoted)": {"quoted_arpd": 0.25, "instances": 2},
        "best (quoted)": {},
    }
    tags = variants["whole (quoted)"].data.tags
    assert (tags["quoted"], tags["checked"]) == ("Ruiz: values by instance from t.csv", "false")


def test_quoted_results_wait_for_the_first_run(store, client):
    quotes = quoting_study(store, "t").manifest
    write(store, quoted=quotes.quoted, instances=quotes.instances, variants=quotes.variants)
    assert [run.data.metrics for run in by_name(client, "").values()] == [{}] * 4


def test_an_rdi_follows_a_quoted_value_though_no_run_changes(store, client):
    tardiness = {"objective": "tardiness", "scale": "rdi", "instance": "i"}
    write(store, [row(0, **tardiness), row(10, **tardiness)])
    assert client.get_run(run_id(0)).data.metrics["rdi"] == 0
    write(store, quoted=[QuotedEntry(name="q", file="t.csv", figures={"digest-i": 90})])
    assert client.get_run(run_id(0)).data.metrics["rdi"] == 50
    variants = by_name(client, "tags.kind = 'variant'")
    assert {name: run.data.metrics["ardi"] for name, run in variants.items()} == {
        "a": 75,
        "q (quoted)": 0,
    }
