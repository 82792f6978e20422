"""R's expressions, and their translations, against R itself."""

import itertools
import random

import pytest

from pipeline.irace.places import Place
from pipeline.irace.r_syntax import parse_expression, parse_statements
from pipeline.irace.r_values import as_text, value_of
from pipeline.irace.translation import Translator, Variable
from solvers.engine.expressions import parse
from solvers.errors import InputError

VARIABLES = {
    "level": Variable("level", True, values={"0": 0, "2": 2, "10": 10, "0.0001": 0.0001}),
    "rule": Variable("rule", True, values={text: text for text in ("a", "b", "1.0", "TRUE")}),
    "n.max": Variable("n.max", True, whole=True),
    "lambda": Variable("lambda", False),
}
ROWS = [
    dict(zip(VARIABLES, row, strict=True))
    for row in itertools.product(
        [*VARIABLES["level"].values, None],
        [*VARIABLES["rule"].values, None],
        [-3.0, 2.0, None],
        [0.0, 2.5],
    )
]


def translated(text):
    return Translator(VARIABLES, {"mode": "fast"}).condition(parse_expression(text)).text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("level %in% c(2, 10)", "level in [2, 10]"),
        ("level %in% 1:3", "level == 2"),
        ("level > 1", "level in [2, 10]"),
        ("level < 2", "level != 2"),  # as text, "10" comes before "2"
        ("as.numeric(level) < 2", "level in [0, 0.0001]"),
        ("level == 0.0001", "false"),  # R makes "1e-04" of the number
        ("rule == 1", "false"),
        ("rule == TRUE", "rule == 'TRUE'"),
        ('!rule %in% c("a", "b")', "rule not in ['a', 'b']"),
        ('!(rule == "a")', "rule != 'a'"),
        ("is.na(n.max) | n.max^2 > -lambda", "not active(n.max) or n.max ** 2 > -lambda"),
        ('mode == "fast" && n.max %in% 1:50', "n.max >= 1 and n.max <= 50"),
        ("!(n.max > 1 & lambda <= 2)", "n.max <= 1 or lambda > 2"),
    ],
)
def test_translations_are_readable(text, expected):
    assert translated(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('system("ls") == 0', r"does not know system\(\)"),
        ("FALSE & eval(rule)", r"does not know eval\(\)"),
        ('rule = "a"', "To compare, write `==`"),
        ("lambda<-1", "`< -`"),
        ('rule == c("a", "b")', "2 values where one is needed"),
        ("1 < lambda < 2", "cannot be chained"),
        ("level + 1 > 2", "Use as.numeric"),
        ('rule < "B"', "depends on R's locale"),
        ('lambda > "2"', "order a number as text"),
        ("rule", "neither true nor false"),
        ("lambda %in% 1:1e9", "less than 100,000 apart"),
        ("log(lambda, 2) > 1", "cannot be used with these arguments"),
        ("(lambda > 1", "ends too early"),
    ],
)
def test_what_cannot_be_translated_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        translated(text)


def test_statements_end_where_r_ends_them(tmp_path):
    text = "a = 1 +\n 2; b <- c(1,\n 2) # c = 3\nif (a) {\n x[[1]]$y\n} else -1\n4 -> d\n-5\n"
    statements = parse_statements(text, Place(tmp_path))
    assert [(s.place.line, s.node.function) for s in statements] == [
        (1, "="), (2, "<-"), (4, "if"), (7, "<-"), (8, "-"),
    ]  # fmt: skip


def number(rng, depth):
    if depth <= 0:
        return rng.choice(["n.max", "lambda", "2", "3L", "0.5", "as.numeric(level)"])
    a, b = number(rng, depth - 1), number(rng, depth - 2)
    test = rng.choice(["n.max > 0", "lambda == 0", "rule == 'a'", "is.na(n.max)", "n.max %in% 2"])
    forms = [
        *(f"{a} {sign} {b}" for sign in "+-*"),
        *(f"{a} {sign} 2" for sign in ("/", "%%", "%/%", "^")),
        *(f"{name}({a})" for name in ("", "-", "abs", "round", "floor", "ceiling", "as.integer")),
        f"-{a}",
        f"min({a}, {b})",
        f"max(c({a}, 1))",
        f"({test})",
        f"ifelse({test}, {a}, {b})",
    ]
    return rng.choice(forms)


def condition(rng, depth):
    if depth > 0:
        a, b = condition(rng, depth - 1), condition(rng, rng.randrange(depth))
        forms = [f"{a} {sign} {b}" for sign in ("&", "|", "&&", "||")]
        return rng.choice([*forms, f"!{a}", f"!({a})", f"({a})", f"xor({a}, {b})"])
    sign, name = rng.choice(["==", "!=", "<", "<=", ">", ">="]), rng.choice(list(VARIABLES))
    constant = rng.choice(["2", '"2"', "10", "1", "1e-4", '"a"', "TRUE", "NA", "2.5", "'1.0'"])
    table = rng.choice(["1:3", "-3:20", "c(0, 2.5)", "c('a', 2)", "c(NA, 10)", "c(T, 0.0001)"])
    if rng.random() < 0.35:
        return f"{number(rng, rng.randrange(3))} {sign} {number(rng, rng.randrange(2))}"
    forms = [f"{name} {sign} {constant}", f"{name} %in% {table}"] * 3
    return rng.choice([*forms, f"is.na({name})", f"level {sign} n.max", "level == rule"])


def in_r(value):
    return "NA" if value is None else repr(value)


@pytest.mark.slow
def test_a_translation_is_true_just_where_r_gives_true(rscript, tmp_path):
    rng = random.Random(1)
    texts = [condition(rng, rng.randrange(4)) for _ in range(400)]
    (tmp_path / "conditions.R").write_text("\n".join(texts))
    rows = (", ".join(f"{name} = {in_r(value)}" for name, value in row.items()) for row in ROWS)
    (tmp_path / "run.R").write_text(
        "rows <- list(" + ",\n".join(f"list({row})" for row in rows) + ")\n"
        f"for (each in parse('{tmp_path}/conditions.R'))\n"
        "  cat(sapply(rows, function(row) suppressWarnings(eval(each, row))), '\\n')\n"
    )
    answers, refused = rscript(tmp_path / "run.R").splitlines(), 0
    for text, answer in zip(texts, answers, strict=True):
        try:
            expression = parse(translated(text))
        except InputError:
            refused += 1
            continue
        node = parse_expression(text)
        for row, expected in zip(ROWS, answer.split(), strict=True):
            (value,) = value_of(node, {name: [value] for name, value in row.items()})
            assert (as_text(value) or "NA") == expected, (text, row)
            ours = {k: VARIABLES[k].values.get(v, v) for k, v in row.items() if v is not None}
            assert (expression.truth(ours) is True) == (expected == "TRUE"), (text, row)
    assert refused < len(texts) / 4


@pytest.mark.slow
def test_numbers_become_the_text_that_r_makes_of_them(rscript, tmp_path):
    rng = random.Random(2)
    texts = [f"{rng.randrange(10 ** rng.randrange(5))}e{rng.randrange(-9, 9)}" for _ in range(300)]
    texts += ["1/3", "-2^2", "2^-1", "2^3^2", "-7 %% 3", "100000L", "0x1F", "round(2.5)", "1:1 * 2"]
    (tmp_path / "run.R").write_text("\n".join(f"writeLines(paste0({text}))" for text in texts))
    ours = [as_text(*value_of(parse_expression(text))) for text in texts]
    assert ours == rscript(tmp_path / "run.R").split()
