"""The written report: in Chromium, through pdflatex, and as files."""

import re
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from playwright.sync_api import sync_playwright

from pipeline.report.blocks import MOST_ROWS, Column, Table
from pipeline.report.build import write_report
from pipeline.report.folder import replacing
from pipeline.report.latex import escape, to_latex
from pipeline.report.spreadsheet import write_csv
from solvers.errors import InputError
from tests.pipeline.report.made_up import FAILED, instance, make_study, read_csv, tuning

NAMES = [
    "</svg><script>window.ran=1</script>",
    "_hidden $\\frac{$ 50% #1 & {x}~^",
    "=1+1",
    '[../../é] "\N{GREEK SMALL LETTER ALPHA}" 日本\x00--',
    "instance",
]
CHROMIUM = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
    "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("é report")
    rng = np.random.default_rng(1)
    results = {name: rng.integers(995, 1200, (12, 2)) for name in NAMES} | {"*": [FAILED]}
    instances = [
        instance(n + 1, name=f"{NAMES[n % 5]}{n}", replicate=n // 2, **{NAMES[1]: NAMES[n % 2]})
        for n in range(12)
    ]
    study, store = make_study(
        folder,
        results,
        instances,
        {NAMES[3]: tuning(NAMES[0])},
        text=NAMES[0],
        description=NAMES[0],
        report={"sensitivity": {"factor": NAMES[1]}},
    )
    return write_report(study, store, folder / "out").parent


@pytest.fixture(scope="module")
def browser(program):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"), args=CHROMIUM)


@pytest.fixture(scope="module")
def page(browser, report):
    opened = browser.new_page()
    opened.set_default_timeout(120_000)
    opened.events = []
    opened.on("request", lambda request: opened.events.append(request.url))
    opened.on("console", lambda message: opened.events.append(message.text))
    opened.on("pageerror", lambda error: opened.events.append(str(error)))
    opened.goto((report / "index.html").as_uri())
    return opened


def test_the_page_loads_nothing_else_and_raises_no_error(page):
    assert page.events == [page.url]


def test_names_stay_text_in_the_page_and_its_charts(page):
    assert page.evaluate("[window.ran, document.scripts.length]") == [None, 1]
    assert NAMES[0] in page.inner_text("#table-arpd")
    legend = "".join(page.locator("#chart-arpd-against-time text").all_text_contents())
    assert all(name.replace(" ", "") in legend.replace(" ", "") for name in NAMES[:3])


def test_the_page_opens_with_the_verdict_and_has_every_section(page):
    sections = page.eval_on_selector_all("section", "all => all.map(each => each.id)")
    assert " ".join(sections) == (
        "verdict runs arpd significance variance factors sensitivity convergence tuning "
        "schedules repeat"
    )
    assert "ARPD" in page.inner_text(".headline")
    assert not re.search(r"\b(nan|NaN|None)\b", page.text_content("main"))


def test_the_verdict_says_how_the_tuning_did(page):
    assert re.search("Tuning (beat|did not beat) the defaults", page.inner_text("#verdict"))


def test_long_names_do_not_push_the_p_values_out_of_sight(page):
    hidden = "table => table.offsetWidth - table.parentNode.clientWidth"
    page.set_viewport_size({"width": 1440, "height": 900})
    assert page.eval_on_selector("#table-pairs", hidden) <= 1


def test_charts_scroll_on_a_narrow_screen_and_stay_readable(page):
    page.set_viewport_size({"width": 700, "height": 900})
    sizes = """all => all.filter(text => text.checkVisibility()).map(text =>
        parseFloat(getComputedStyle(text).fontSize) * text.ownerSVGElement.getScreenCTM().a)"""
    assert min(page.eval_on_selector_all(".chart text", sizes)) >= 8
    assert page.evaluate("document.documentElement.scrollWidth") <= 700
    scrolls = "all => all.some(chart => chart.scrollWidth > chart.clientWidth)"
    assert page.eval_on_selector_all("#schedules .chart", scrolls)


def test_a4_has_room_for_every_column(browser, tmp_path):
    names = [f"variant{n}" for n in range(12)]
    results = {name: np.full((2, 2), 1000 + n) for n, name in enumerate(names)}
    page = browser.new_page(viewport={"width": 703, "height": 1000})  # A4 less its margins
    page.goto(write_report(*make_study(tmp_path, results), tmp_path / "out").as_uri())
    count = page.locator("table").count()
    page.emulate_media(media="print")
    page.wait_for_selector(".part")
    headings = page.eval_on_selector_all(
        "th:visible", "all => all.map(th => [th.textContent, th.getBoundingClientRect().right])"
    )
    assert max(right for _, right in headings) <= 703
    assert {f"{name} worst" for name in names} <= {text for text, _ in headings}
    page.emulate_media(media="screen")
    page.wait_for_selector(".part", state="detached")
    assert page.locator("table").count() == count


def test_ids_are_unique_and_charts_find_their_parts(page):
    ids = page.eval_on_selector_all("[id]", "all => all.map(each => each.id)")
    assert len(ids) == len(set(ids))
    assert {*re.findall(r'(?:href="|url\()#([\w-]+)', page.content())} <= set(ids)


def test_a_click_sorts_by_number(page):
    for descending in False, True:
        page.click("#table-rpd-by-instance th:nth-child(5) button")
        cells = page.locator("#table-rpd-by-instance td:nth-child(5)").all_inner_texts()
        assert cells == sorted(cells, key=float, reverse=descending) != sorted(cells)


def test_every_file_is_linked_and_plainly_named(page, report):
    links = page.eval_on_selector_all(".files a", "all => all.map(a => a.getAttribute('href'))")
    assert sorted(links) == sorted(p.relative_to(report).as_posix() for p in report.glob("*/*"))
    assert all(re.fullmatch(r"\w+/[a-z0-9-]+\.(csv|tex|pdf)", link) for link in links)
    figures = [path.read_bytes() for path in report.glob("figures/*")]
    assert len(figures) == page.locator("svg").count()
    assert all(each.startswith(b"%PDF") and b"/Type3" not in each for each in figures)


def test_csv_cells_are_not_formulas(report):
    assert "'=1+1" in [row["variant"] for row in read_csv(report / "tables" / "arpd.csv")]
    first = read_csv(report / "tables" / "rpd-by-instance.csv")[0]
    assert {"'=1+1", "instance", "instance_", NAMES[0]} <= set(first)


def test_every_table_compiles(report, program, tmp_path):
    signs = "".join(map(chr, range(0x500)))
    texts = [signs[at : at + 9] for at in range(0, len(signs), 9)] + ["x" * 900, "", "-" * 9]
    wide = [Column(f"[{n}] long name " * 3, -np.arange(len(texts)) / 7) for n in range(30)]
    awkward = Table("t", signs[:200], "", [Column("*", texts, "text"), *wide], total=True)
    tables = [to_latex(awkward), *(path.read_text() for path in report.glob("tables/*.tex"))]
    body = "\\clearpage\n".join(tables)
    (tmp_path / "all.tex").write_text(
        f"\\documentclass{{article}}\\usepackage{{booktabs}}\\begin{{document}}{body}\\end{{document}}"
    )
    command = [program("pdflatex"), "-halt-on-error", "-no-shell-escape", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, input=b"", capture_output=True, timeout=300)
    assert done.returncode == 0, done.stdout[-2000:]
    assert b"Float too large" not in done.stdout


@given(st.text())
def test_latex_is_ascii_with_no_live_special_character(text):
    plain = re.sub(r"\$(\\[a-z]+|[<>])\$|\\[#$%&_{}^~]", "", escape(text))
    assert plain.isascii()
    assert not set(plain) & set("#$%&_^~\n")
    assert plain.count("{") == plain.count("}")


def test_a_long_table_is_cut_on_the_page_and_whole_in_the_csv(tmp_path):
    table = Table("t", "T", "", [Column("n", np.arange(MOST_ROWS + 20.0), "whole")], total=True)
    write_csv(table, tmp_path / "t.csv")
    assert len(read_csv(tmp_path / "t.csv")) == MOST_ROWS + 20
    assert table.shown_rows[-2:] == [MOST_ROWS - 1, MOST_ROWS + 19]
    assert f"{MOST_ROWS} of {MOST_ROWS + 19} rows" in to_latex(table)


@pytest.mark.parametrize(
    "results",
    [
        {"a": [None], "b": [FAILED]},
        {"a": [1000], "b": [{"makespan": 1000, "curve_seconds": [], "curve_value": []}]},
        {"a": [1000] * 6, "b": [1000] * 6, "c": [1000] * 6},
    ],
    ids=["no result", "one instance", "ties"],
)
def test_degenerate_studies_get_a_page(tmp_path, results):
    text = write_report(*make_study(tmp_path, results), tmp_path / "out").read_text()
    assert re.search("(nothing can|cannot) (be concluded|show)", text)
    for path in [tmp_path / "out" / "index.html", *tmp_path.glob("out/tables/*")]:
        assert not re.search(r"\b(nan|inf|None)\b", path.read_text()), path


def publish(output, *names):
    with replacing(output) as draft:
        for name in "index.html", *names:
            (draft / name).write_text("report")


def test_a_report_replaces_its_own_files_and_loses_no_other(tmp_path):
    (tmp_path / "tables").mkdir()
    for name in "index.html", "tables/mine.csv":
        (tmp_path / name).write_text("mine")
    publish(tmp_path, "tables/old.csv")
    publish(tmp_path, "tables/new.csv")
    left = {p.name: p.read_text() for p in tmp_path.rglob("[!.]*") if p.is_file()}
    assert left == {
        "index.html": "report",
        "new.csv": "report",
        "index.html.1.bak": "mine",
        "mine.csv": "mine",
    }


def test_a_failed_report_leaves_the_last_one(tmp_path):
    publish(tmp_path, "tables/old.csv")
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(InputError, match="Cannot write the report"):
        publish(tmp_path, "tables/new.csv", "no/such/folder")
    assert sorted(tmp_path.rglob("*")) == before


def test_the_output_must_be_a_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="file is not a folder"):
        publish(tmp_path / "file")
