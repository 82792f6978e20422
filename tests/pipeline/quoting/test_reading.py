"""Tables of published results, as people save them."""

import json
import re

import openpyxl
import pytest

import shoplab
from pipeline.quoting.quote import read_quote
from pipeline.study.loading import load_plan
from pipeline.study.spec import ResultsSpec
from pipeline.study.trying import variant_to_try
from solvers.api import load_instances
from solvers.errors import InputError

NAMES = ["ta001", "ta002", "ta011"]
VALUES = {"ta001": 1286, "ta002": 1365.5, "ta011": 1680}
CLASSES = {"20\t5": 0.04, "20\t10": 1.25}


@pytest.fixture
def read(tmp_path):
    def read(content, objective=None, **keys):
        if content is not None:
            raw = content if isinstance(content, bytes) else content.encode()
            (tmp_path / "table").write_bytes(raw)
        instances = [load_instances(name, objective=objective)[0] for name in NAMES]
        quote = read_quote("IG", ResultsSpec(path="table", **keys), instances, tmp_path, print)
        names = {each.digest: each.name for each in instances}
        return quote, {names.get(key, key): figure for key, figure in quote.figures.items()}

    return read


@pytest.mark.parametrize(
    "text",
    [
        "instance,value\nta001,1286\nta002,1365.5\nta011,1680\n",
        "ta001 1286\nta002 1365.5\nta011 1680",
        "\ufeffInstance;Cmax\r\nTa1;1286\r\nTa2;1365,5\r\nTa11;1680\r\n;\r\n",
        "instance\tmakespan\nta001\t1286\nta002\t1365.5\nta011\t1680\n".encode("utf-16"),
        'name,IG\nta_001.txt,"1,286"\nta_002.txt,"1,365.5"\nta_011.txt,"1,680"\n',
        "name;IG\nta001;1.286\nta002;1.365,5\nta011;1 680\n",
        "Table 3: results\n\ninstance,n,m,UB,SA,IG,CPU\nta001,20,5,1278,1300,1286*,3\n"
        "ta002,20,5,1359,1400,1365.5,3\nta003,20,5,1081,1100,1090,3\n"
        "ta011,20,10,1582,1700,1680,6\nAverage,,,,1375,1355,4\n",
        "instance,SA,,IG,\n,best,mean,best,mean\nta001,1290,1300,1280,1286\n"
        "ta002,1390,1400,1360,1365.5\nta011,1690,1700,1600,1680\n",
        ",Table 2\n,,IG,SA\n,ta001,1286,1300\n,ta002,1365.5,1400\n,ta011,1680,1700\n",
        "Instance,SA,IG,,Instance,SA,IG\nta001,1300,1286,,ta011,1700,1680\nta002,1400,1365.5\n",
        "algorithm,ta001,ta002,ta011\nSA,1300,1400,1700\nIG,1286,1365.5,1680\n",
        "algorithm,instance,run,value\nIG,ta001,1,1286\nSA,ta001,1,1300\nIG,ta002,1,1365\n"
        "IG,ta002,2,1366\nIG,ta011,1,1680\n",
        "| Instance | IG |\n|---|--:|\n| ta001 | **1286** |\n| ta002 | 1365.5 ± 2 |\n"
        "| ta011 | 1680 (3.1) |\n",
        "\\begin{tabular}{lrr}\n\\toprule\nInstance & SA & IG \\\\\n\\midrule\n"
        "ta001 & 1300 & \\textbf{1286} \\\\ % new\nta002 & 1400 & $1365.5$ \\\\\n"
        "ta011 & -- & 1680$^*$ \\\\\n\\bottomrule\n\\end{tabular}\n",
    ],
)
def test_values_by_instance(read, text):
    quote, figures = read(text)
    assert (figures, quote.is_paired) == (VALUES, True)


@pytest.mark.parametrize(
    "text",
    [
        "class,ARPD\n20x5,0.04\n20x10,1.25\n50x5,0.5\naverage,0.6\n",
        "Size   SA   IG\n20 \N{MULTIPLICATION SIGN} 5   1.0  0.04\n20 X 10  2.0  1.25\n",
        "n;m;IG\n20;5;0,04%\n;10;1,25%\n",
        "jobs,machines,SA,IG\n20,5,1,0.04\n20,10,2,1.25\n",
        "m x n,IG\n5x20,0.04\n10x20,1.25\n",
        "method,20x5,20x10\nSA,1,2\nIG,0.04,1.25\n",
        "Set & IG \\\\\n$20 \\times 5$ & 0.04 \\\\\n$20 \\times 10$ & 1.25 \\\\\n",
    ],
)
def test_rpds_by_class(read, text):
    quote, figures = read(text)
    assert (figures, quote.holds, quote.by) == (CLASSES, "rpds", ["jobs", "machines"])
    assert not quote.is_paired


def test_a_workbook_with_percent_cells_and_several_sheets(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("Table 2")
    for row in ["size", "IG"], ["20x5", 0.0004], ["20x10", 0.0125]:
        sheet.append(row)
    sheet["B2"].number_format = sheet["B3"].number_format = "0.00%"
    book.save(tmp_path / "table")
    assert read(None, sheet="Table 2")[1] == pytest.approx(CLASSES)
    with pytest.raises(InputError, match="which `sheet` is meant: Sheet, Table 2"):
        read(None)


def test_rpds_become_values_only_by_the_table_s_own_references(read):
    quote, figures = read("instance,UB,RPD\nta001,1300,1\nta002,1400,0.5\n")
    assert (figures, quote.is_paired) == (pytest.approx({"ta001": 1313, "ta002": 1407}), True)
    quote, figures = read("instance,RPD\nta001,1\nta002,-0.5\n")
    assert (figures, quote.is_paired) == ({"ta001": 1, "ta002": -0.5}, False)


def test_an_rpd_beside_a_reference_of_0_gives_no_value(tmp_path):
    (made,) = shoplab.generate("flowshop", jobs=3, machines=2, seed=1)
    late = shoplab.Instance.from_dict(made.to_dict() | {"name": "one", "due": [999] * 3})
    (tmp_path / "one.json").write_text(json.dumps(late.to_dict()))
    (tmp_path / "table").write_text("instance,UB,RPD\none,0,2.5\n")
    instances = load_instances(tmp_path / "one.json", objective="tardiness")
    with pytest.raises(InputError, match="an RPD says nothing beside a reference of 0"):
        read_quote("IG", ResultsSpec(path="table", holds="rpds"), instances, tmp_path, print)


def test_the_best_of_several_runs_is_not_paired(read):
    text = "instance,best,mean\nta001,1280,1286\n"
    assert read(text)[1] == {"ta001": 1286}
    quote, figures = read(text, best=True)
    assert (figures, quote.is_paired) == ({"ta001": 1280}, False)
    assert not read("instance,IG best\nta001,1280\n")[0].is_paired
    assert not read("Best makespans in ten runs\ninstance,IG\nta001,1280\n")[0].is_paired
    assert read("Makespans with the best in bold\ninstance,IG\nta001,1280\n")[0].is_paired


def test_a_row_for_each_run_with_the_column_named(read):
    rows = ["compare,IG,ta001,1,1280,9", "compare,IG,ta001,2,1290,9", "tune,IG,ta001,3,1400,9"]
    text = "\n".join(["phase,variant,instance,seed,result,moves", *rows, "compare,SA,ta001,1,1,1"])
    assert read(text, column="result")[1] == {"ta001": 1285}


def test_without_a_lower_bound_negative_numbers_are_values(tmp_path):
    (tmp_path / "f1").write_text("anything")
    (tmp_path / "table").write_text("file,IG\nf1,-20.5\n")
    instances = load_instances(tmp_path / "f1", problem="opaque")
    quote = read_quote("IG", ResultsSpec(path="table"), instances, tmp_path, print)
    assert (quote.holds, [*quote.figures.values()]) == ("values", [-20.5])


def test_a_gap_is_no_result_but_zero_is_one(read):
    assert read("instance,RPD\nta001,-\nta002,0\nta011,n/a\n")[1] == {"ta002": 0}


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("", {}, "is empty"),
        ("instance,value\nla01,666\n", {}, "no row is about the study's instances"),
        ("instance,n,m,value\nta003,20,5,1100\n", {}, "no row is about"),
        ("instance,SA,TS\nta001,1300,1290\n", {}, "which `column` .*: SA, TS"),
        ("instance,SA,TS\nta001,1300,1290\n", {"column": "SAA"}, "Did you mean 'SA'"),
        ("instance,value\nta001,1300\nta001,1301\n", {}, "line 3 gives a second result"),
        ("instance,value\nta001,1300\nta002,13OO\n", {}, "line 3.*13OO.* is not a number"),
        (",name,IG,name,IG\n,ta001,1300,ta002,x\n", {}, "line 2, column 5: 'x' is not"),
        ("instance,value\nta001,900\n", {}, "no schedule of ta001 has a makespan below"),
        ("instance,IG\nta001,1300\nta002,1.5\n", {}, "`holds: values` or `holds: rpds`"),
        ("instance,value\nta001,1300,5\n", {}, "3 cells under 2 headings"),
        ("instance,RDI\nta001,13\n", {}, "an RDI depends on the algorithms"),
        ("instance,RPD\nta001,-100\n", {}, "no RPD is as low"),
        ("instance,Cmax\nta001,14040\n", {"objective": "flow_time"}, "no values of flow_time"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, text, keys, message):
    with pytest.raises(InputError, match=f"^table.*{message}"):
        read(text, **keys)


def test_a_study_file_names_the_table_relative_to_itself(tmp_path, capsys):
    (tmp_path / "007.csv").write_text("instance,2007\nta001,1286\n")
    start = "instances: ta001..ta002\nvariants:\n"
    quoted = "  RS: {results: {path: 007.csv, column: 2007, source: Ruiz}}\n"
    (tmp_path / "a.yaml").write_text(f"{start}{quoted}  neh: neh\n")
    plan = load_plan(tmp_path / "a.yaml")
    assert [each.name for each in plan.variants] == ["neh"]
    assert [(each.label, each.source) for each in plan.quoted] == [("RS (quoted)", "Ruiz")]
    assert "RS quotes values by instance from the column 2007" in capsys.readouterr().err
    with pytest.raises(InputError, match="RS only quotes"):
        variant_to_try(str(tmp_path / "a.yaml"), "RS", ["ta001"], {}, {}, None, tmp_path)
    for variants, message in {
        quoted: "all are quoted",
        "  RS: {results: 007.csv, budget: 1s}\n": "take no `budget`",
        "  RS: {results: 008.csv}\n  neh: neh\n": "variants.RS.results: 008.csv",
        f"{quoted}  RS (quoted): neh\n": "2 variants would be called",
    }.items():
        (tmp_path / "a.yaml").write_text(start + variants)
        with pytest.raises(InputError, match=re.escape(message)):
            load_plan(tmp_path / "a.yaml")
