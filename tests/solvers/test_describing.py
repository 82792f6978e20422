"""What a notebook shows of a Result."""

import io
import subprocess
import sys
from base64 import b64decode
from dataclasses import replace

import matplotlib
import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import shoplab
from tests.markup import Markup


def test_the_headline_and_the_chart():
    page = Markup(shoplab.solve("ta001", "neh")._repr_html_())
    assert page.text.startswith("ta001: makespan 1286, best known 1278, RPD 0.63\nneh, seed 1")
    (source,) = page.images
    pixels = imread(io.BytesIO(b64decode(source.removeprefix("data:image/png;base64,"))))
    first_jobs_colour = np.isclose(pixels[..., :3], to_rgb("#77AADD"), atol=0.003).all(axis=2)
    assert first_jobs_colour.mean() > 0.01


def test_names_stay_text():
    name = "<script>$\\frac$ &lt;"
    form = {
        "problem": "flowshop",
        "times": [[5, 1], [1, 5]],
        "name": name,
        "job_names": [name, "b"],
    }
    result = shoplab.solve(shoplab.Instance.from_dict(form), "neh")
    page = Markup(replace(result, solver=name, caveats={"late": name})._repr_html_())
    assert page.text.count(name) == 3 and len(page.images) == 1


def test_without_a_schedule_the_headline_stands_alone():
    @shoplab.problem(fields={"times": ("job", "machine")}, objective="weight")
    def first_job(data, sequence):
        return data.times[sequence[0], 0]

    def search(shop, run):
        run.evaluate(range(shop.jobs))

    own = shoplab.solve("ta001", search, problem=first_job)
    page = Markup(own._repr_html_())
    assert page.text.startswith("ta001: weight 54\n") and not page.images
    page = Markup(replace(own, schedule=None, checked=False)._repr_html_())
    assert page.text.startswith("ta001: weight 54") and "not checked" in page.text
    assert not page.images


def test_a_large_instance_makes_no_large_output():
    def search(shop, run):
        run.evaluate(range(shop.jobs))

    for jobs, pictures in (500, 1), (1100, 0):
        (large,) = shoplab.generate("flowshop", jobs=jobs, machines=20, count=1)
        html = shoplab.solve(large, search)._repr_html_()
        assert len(html) < 500_000 and len(Markup(html).images) == pictures


def test_the_users_matplotlib_settings_neither_change_nor_matter():
    result = shoplab.solve("ta001", "neh")
    usual = result._repr_html_()
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "savefig.bbox": "tight"}):
        before = matplotlib.rcParams.copy()
        assert result._repr_html_() == usual
        assert dict.__eq__(matplotlib.rcParams, before)


def test_solving_loads_nothing_for_display():
    code = "import shoplab, sys; repr(shoplab.solve('ta001', 'neh')); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numba" in loaded and not {"matplotlib", "IPython", "pipeline", "rich"} & set(loaded)
