"""What a table's labels say: which side holds the jobs, and which columns hold no times."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

_JOB = (
    "j|jobs?|orders?|work ?orders?|wo|parts?|products?|items?|lots?|batch(?:es)?|sku|articles?"
    "|auftrag\\w*|auftrage|teil|produkt|artikel|commandes?|pieces?|produits?|taches?|travail"
    "|trabajos?|tareas?|pedidos?|orden|productos?|piezas?|tarefas?|ordem|ordine|lavoro|commessa"
    "|zadanie|zlecenie|siparis|is|pekerjaan|задание|работа|заказ|工件|作业|订单"
)
_STEP = "ops?|operations?|steps?|process(?:es)?|stufe|arbeitsgang|etapes?|etapas?|工序"
_MACHINE = (
    "m|mc|m c|mach|machines?|stages?|(?:work ?)?stations?|work ?cent(?:er|re)s?|resources?"
    f"|{_STEP}|processors?|maschinen?|postes?|maquinas?|macchin[ae]|maszyna|makine|mesin"
    "|машина|станок|机器"
)
_TRADE = (
    r"(?:cut|drill|paint|mill|weld|saw|grind|pack|press|polish|turn|sand|coat|bend|wash|dry|print"
    r"|inspect|assembl|finish|stamp|cast|mix|bak|lathe|oven|laser|cnc|sew|bind|fold|test)"
    r"(?:e|y|s|es|ion|aging|[a-z]?ing|[a-z]?er)?|sagen?|bohren|frasen?|drehen|schleifen|lackieren"
    r"|(?:deburr|bor|punch|plat|clean|cur|cool|heat|mou?ld|forg|trimm|glu|solder)ing|qc|quality"
    r"|schweissen|montage|decoupe|percage|fraisage|peinture|corte|pintura|soldadura"
)
_IDENTITY = "id|no|nr|n|num|number|nummer|numero|name|nom|nombre|code|ref|index|idx|label|key"
_TOTAL = (
    "(?:grand |sub ?|row |job |machine )?"
    "(?:totals?|sum|summe|gesamt\\w*|somme|suma|soma|totale|toplam|\u03c3|average|avg|mean)"
    "(?: (?:processing |work )?(?:times?|load|hours|minutes))?(?: per (?:job|machine))?"
    "|(?:machine|work) ?load|st(?:an)?d(?:ard)? ?dev\\w*|итого|合计"
    "|(?:best |best known |optimal )?(?:makespan|c ?max)|(?:best|optimal) (?:sequence|order)"
    "|optimum|(?:lower|upper) bound"
)
_ATTRIBUTE = (
    "due|due ?(?:date|time|day|by)s?|e?dd|d ?[ij]|deadlines?|delivery (?:date|time)|dates?"
    "|promised?(?: date)?|priority|prio|importance|urgency|pieces|pcs|units"
    "|weights?|[wr] ?[ij]|(?:release|ready|arrival)(?: ?(?:date|time)s?)?"
    "|qty|quantity|amount|(?:lot|batch) size|demand|costs?|price|profit|penalty|value|revenue"
    "|customer|client|notes?|comments?|remarks?|description|status|family|type|group|category"
    "|min|max|rank|sequence|position|week|year|tardiness|lateness|slack"
    "|(?:liefer|end)?termin|(?:liefer)?datum|frist|fallig\\w*|prioritat|gewicht|menge|kunde|bemerkung"
    "|echeance|delai|priorite|poids|quantite|fecha(?: de)?(?: entrega| limite)?|entrega|plazo"
    "|prioridad|peso|cantidad|cliente|prazo|scadenza"
)
#: Those attributes that are due dates or weights. `Date` and `Delivery time` may be anything.
_DUE = (
    "due(?: ?(?:date|time|day|by)s?)?|dd|d ?[ij]?|deadlines?|delivery date|promised?(?: date)?"
    "|(?:liefer|end)termin|lieferdatum|frist|fallig\\w*|echeance|fecha(?: de)? (?:entrega|limite)"
    "|prazo|scadenza"
)
_WEIGHT = "weights?|w ?[ij]?|gewicht|poids|peso"
_RANK = "priority|priorities|prio|importance|urgency|prioritat|priorite|prioridad"
_TIME_UNITS = {
    "s": "s|secs?|seconds?",
    "min": "mins?|minute[ns]?|minutos",
    "h": "h|hrs?|hours?|std|stunden|heures|horas",
    "days": "d|days?|tage?|jours?|dias?",
    "weeks": "wk|weeks?|kw|wochen?|semaines?|semanas?|months?|shifts?",
}
_HINT = (
    r"\b(?:due|deadline|dates?|priority|weight|total|sum|qty|quantity|cost|price|release|setup"
    r"|set up|start|end|lead|delivery|customer|id|number|changeover|transport|travel|transfer"
    r"|wait|waiting|idle|buffer|completion|target|limit|ship date|\w+ (?:in|out)$)\b"
)
_SUMMARY = (
    r"(?:(?:sub ?|grand )?totals?|sum|average|avg|mean|median|set ?up|changeover|costs? per"
    r"|utili[sz]ation)(?: .*)?|(?:min|max)(?:imum)?(?: times?)?|count|costs?|rate|speed"
)
_OTHER_DATA = r"\b(?:due|deadlines?|weights?|release (?:date|time)s?|priority|priorities)\b"
_DURATION = (
    "(?:(?:processing|process|proc|run|operation|op) ?)?(?:times?|duration|dur)(?: (?:min|h|s))?"
    "|pt?|p ?ij|minutes|zeit|dauer|duree|temps|tiempo|tempo"
)
_OTHER_PROBLEMS = {
    r"o ?\d+ ?\d+": "the operations of a job shop",
    r"s(?:tage)? ?\d+ ?m(?:achine)? ?\d+": "parallel machines",
}
_TIME = r"(?:(?:processing )?times? (?:on |at |in )?|pt? |t )?"
_TAG = r" ?(?:no )?(?:\d+(?: .*)?)| [a-z]"


@lru_cache(maxsize=4096)
def _words(label: str) -> str:
    """In lower case, without accents, units in brackets or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label[:200])
    letters = unicodedata.normalize("NFKD", re.sub(r"[(\[][^)\]]*[)\]]", " ", spaced).casefold())
    bare = "".join(each for each in letters if not unicodedata.combining(each))
    return " ".join(re.findall(r"[^\W_]+", bare))


def matches(pattern: str, label: str) -> bool:
    """Whether its words, in lower case and with single spaces, are this regular expression."""
    return re.fullmatch(pattern, _words(label)) is not None


def side_of_label(label: str) -> str | None:
    """`jobs` for J3 or Order 17, `machines` for M2 or Stage B."""
    if matches(f"(?:{_JOB})(?:{_TAG})", label):
        return "jobs"
    return "machines" if matches(f"{_TIME}(?:{_MACHINE})(?:{_TAG})", label) else None


def is_step(label: str) -> bool:
    """Whether it numbers a job's steps, as O2, Step 2 and a bare 2 do, and names no machine."""
    return matches(rf"(?:(?:{_STEP}|o|t|p|ag|tasks?|times?|schritt|pos|position) ?)?\d+", label)


def is_trade(label: str) -> bool:
    """Whether it names a kind of machine, as Drilling does."""
    return any(re.fullmatch(_TRADE, word) for word in _words(label).split())


def side_of_labels(labels: Sequence[str]) -> str | None:
    """What at least half of them are."""
    sample = [label for label in labels[:50] if not holds_no_times(label)]
    sides = [side_of_label(label) or (is_trade(label) and "machines") for label in sample]
    likely = [
        side for side in ("jobs", "machines") if sample and 2 * sides.count(side) >= len(sample)
    ]
    return likely[0] if len(likely) == 1 else None


def side_of_heading(label: str) -> str | None:
    """What stands below `Job`, `Machine no.` or `Job / machine`."""
    for side, own, other in (("jobs", _JOB, _MACHINE), ("machines", _MACHINE, _JOB)):
        if matches(
            f"(?:(?:{_IDENTITY}) (?:de |of )?)?(?:{own})(?: ?(?:{_IDENTITY})| [ij]| (?:{other}))?",
            label,
        ):
            return side
    return None


def names_both_sides(label: str) -> bool:
    return matches(f"(?:{_JOB}) (?:{_MACHINE})|(?:{_MACHINE}) (?:{_JOB})", label)


def is_heading(label: str) -> bool:
    """Whether the cells below it name or number the rows."""
    numbering = f"(?:s |s[lr] |serial )?(?:{_IDENTITY})|unnamed 0|row|tasks?|lp"
    return label in ("#", "№") or matches(numbering, label) or side_of_heading(label) is not None


def is_identity(label: str) -> bool:
    """Whether a column identifies jobs wherever it stands. `N` or `Label` may be a machine."""
    if len(label) < 2 or matches("label|key", label):
        return False
    return is_heading(label) and side_of_heading(label) != "machines"


def series(labels: Sequence[str]) -> set[str]:
    """Those that differ only in their numbers, as p1 and p2 do, if they are at least half."""
    stems = {label: re.sub(r"\d+", "0", label) for label in labels}
    counts = Counter(stem for stem in stems.values() if "0" in stem)
    stem, uses = counts.most_common(1)[0] if counts else ("", 0)
    if uses < 2 or 2 * uses < len(labels):
        return set()
    return {label for label in stems if stems[label] == stem}


def role_of(label: str) -> str | None:
    """What a column holds in a table with a row for each operation."""
    if matches(f"(?:{_STEP}|tasks?|seq|sequence|position)(?: (?:{_IDENTITY}|seq|order))?", label):
        return "step"
    if matches(_DURATION, label):
        return "time"
    side = side_of_heading(label)
    return side and side[:-1]


def is_total(label: str) -> bool:
    return matches(_TOTAL, label)


def holds_no_times(label: str) -> bool:
    """For a due date, a priority, a total and the like."""
    return matches(
        f"(?:(?:{_JOB}) )?(?:{_TOTAL}|{_ATTRIBUTE})(?: (?:in )?(?:min|h|hours|days|s))?", label
    )


def job_field(label: str) -> str | None:
    """`due` or `weights`, if a list with this label may be that field of the JSON form."""
    for key, words in (("due", _DUE), ("weights", f"{_WEIGHT}|{_RANK}")):
        if matches(f"(?:(?:{_JOB}) ?)?(?:{words})(?: (?:in )?(?:min|h|hours|days|s|data))?", label):
            return key
    return None


def may_be_rank(label: str) -> bool:
    """Whether 1 may be its most important job, where a weight of 1 is the least."""
    return re.search(rf"(?:{_RANK})\b", _words(label)) is not None


def time_unit(label: str) -> str | None:
    """Of `Due (h)`, `Due in days` or `Due day`. A first word or a symbol such as (d_j) is none."""
    last = _words(re.sub(r"[()\[\]]", " ", label)).split()[1:][-1:]
    known = (unit for unit, words in _TIME_UNITS.items() if last and re.fullmatch(words, last[0]))
    return next(known, None)


def may_hold_no_times(label: str) -> bool:
    """For `Weight check` or `M1 (setup)`, which could be a machine or not."""
    return re.search(_HINT, _words(re.sub(r"[()\[\]]", " ", label))) is not None


def is_capacity(label: str) -> bool:
    return matches("(?:number of |no of |parallel )?machines(?: (?:per|in|at) .*)?|capacity", label)


def may_be_summary(label: str) -> bool:
    """For `Total at risk` or `Setup time`, which could be a job or not."""
    return matches(_SUMMARY, label)


def is_symbol(label: str, others: Sequence[str]) -> bool:
    """For the usual d, r and w, unless the labels just run through the alphabet."""
    return label in ("d", "r", "w") and "c" not in others


def mentions_other_data(text: str) -> bool:
    return re.search(_OTHER_DATA, _words(text)) is not None


def is_route(label: str) -> bool:
    return matches(r"(?:\w+ )?(?:routes?|routings?|path)|machines? (?:sequence|order)s?", label)


def changes_problem(title: str) -> bool:
    """For a sheet of setups or routes, without which the times are another problem."""
    kinds = r"(?:\w+ )*(?:set ?ups?|changeovers?|transport\w*)(?: times?| matrix| m ?\d+)?|machines"
    return is_route(title) or matches(kinds, title)


def is_side_sheet(title: str) -> bool:
    """For a sheet of due dates or results, beside one of times."""
    results = "results?|solutions?|summary|gantt|bounds|best known|read ?me|info"
    return matches(f"{results}|(?:{_OTHER_DATA}(?: dates?)?(?: and)? ?)+|notes|totals?", title)


def other_problem(labels: Sequence[str]) -> str | None:
    """The problem that labels such as O12 or S1M2 point to."""
    for pattern, meaning in _OTHER_PROBLEMS.items():
        if labels[1:] and all(matches(pattern, label) for label in labels):
            return meaning
    return None


def unit_of(label: str) -> str | None:
    """Of a label such as `Cutting (min)`."""
    match = re.search(r"[(\[](?:in )?(?:(s)(?:ec\w*)?|(min)\w*|(h)(?:rs?|ours?)?)\.?[)\]]", label)
    return match and match[match.lastindex or 0]
