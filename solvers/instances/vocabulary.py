"""What a table's labels say: which side holds the jobs, and which columns hold no times."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

_JOB = (
    "j|jobs?|orders?|work ?orders?|wo|parts?|products?|items?|lots?|batch(?:es)?|sku|articles?"
    "|auftrag\\w*|auftrage|teil|produkt|artikel|commandes?|pieces?|produits?|taches?|travail"
    "|trabajos?|tareas?|pedidos?|orden|productos?|piezas?|tarefas?|ordem|ordine|lavoro|commessa"
    "|zadanie|zlecenie|siparis|is|задание|работа|заказ|工件|作业|订单"
)
_MACHINE = (
    "m|mc|m c|mach|machines?|stages?|(?:work ?)?stations?|work ?cent(?:er|re)s?|resources?"
    "|ops?|operations?|steps?|process(?:es)?|processors?|maschinen?|stufe|arbeitsgang|postes?|etapes?"
    "|maquinas?|etapas?|macchin[ae]|maszyna|makine|машина|станок|机器|工序"
)
_TRADE = (
    r"(?:cut|drill|paint|mill|weld|saw|grind|pack|press|polish|turn|sand|coat|bend|wash|dry|print"
    r"|inspect|assembl|finish|stamp|cast|mix|bak|lathe|oven|laser|cnc|sew|bind|fold|test)"
    r"(?:e|y|s|es|ion|aging|[a-z]?ing|[a-z]?er)?|sagen?|bohren|frasen?|drehen|schleifen|lackieren"
    r"|schweissen|montage|decoupe|percage|fraisage|peinture|corte|pintura|soldadura"
)
_IDENTITY = "id|no|nr|n|num|number|nummer|numero|name|nom|nombre|code|ref|index|idx|label|key"
_TOTAL = (
    "(?:grand |row |job )?(?:totals?|sum|summe|gesamt\\w*|somme|suma|soma|totale|average|avg|mean)"
    "(?: (?:processing |work )?(?:times?|load))?|min|max|makespan|итого|合计"
)
_ATTRIBUTE = (
    "due|due ?(?:date|time|day|by)s?|dd|d j|dj|deadlines?|delivery (?:date|time)|dates?|priority|prio"
    "|weights?|w j|wj|r j|rj|(?:release|ready|arrival)(?: ?(?:date|time)s?)?"
    "|qty|quantity|amount|(?:lot|batch) size|demand|costs?|price|profit|penalty|value|revenue"
    "|customer|client|notes?|comments?|remarks?|description|status|family|type|group|category"
    "|rank|sequence|position|week|year|tardiness|lateness|slack"
    "|(?:liefer|end)?termin|(?:liefer)?datum|frist|fallig\\w*|prioritat|gewicht|menge|kunde|bemerkung"
    "|echeance|delai|priorite|poids|quantite|fecha(?: de)?(?: entrega| limite)?|entrega|plazo"
    "|prioridad|peso|cantidad|cliente|prazo|scadenza"
)
_HINT = (
    r"\b(?:due|deadline|dates?|priority|weight|total|sum|qty|quantity|cost|price|release|setup"
    r"|set up|start|end|lead|delivery|customer|id|number)\b"
)
_TIME = r"(?:(?:processing )?times? (?:on |at |in )?|pt? |t )?"
_TAG = r" ?(?:no )?(?:\d+(?: .*)?)| [a-z]"


@lru_cache(maxsize=4096)
def _words(label: str) -> str:
    """In lower case, without accents, units in brackets or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label[:200])
    letters = unicodedata.normalize("NFKD", re.sub(r"[(\[][^)\]]*[)\]]", " ", spaced).casefold())
    bare = "".join(each for each in letters if not unicodedata.combining(each))
    return " ".join(re.findall(r"[^\W_]+", bare))


def _is(pattern: str, label: str) -> bool:
    return re.fullmatch(pattern, _words(label)) is not None


def side_of_label(label: str) -> str | None:
    """`jobs` for J3 or Order 17, `machines` for M2 or Stage B."""
    if _is(f"(?:{_JOB})(?:{_TAG})", label):
        return "jobs"
    return "machines" if _is(f"{_TIME}(?:{_MACHINE})(?:{_TAG})", label) else None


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
        if _is(
            f"(?:(?:{_IDENTITY}) (?:de |of )?)?(?:{own})(?: ?(?:{_IDENTITY})| [ij]| (?:{other}))?",
            label,
        ):
            return side
    return None


def names_both_sides(label: str) -> bool:
    return _is(f"(?:{_JOB}) (?:{_MACHINE})|(?:{_MACHINE}) (?:{_JOB})", label)


def is_heading(label: str) -> bool:
    """Whether the cells below it name or number the rows."""
    if label in ("#", "№") or _is(
        f"(?:s |sl |serial )?(?:{_IDENTITY})|unnamed 0|row|tasks?", label
    ):
        return True
    return side_of_heading(label) is not None


def is_identity(label: str) -> bool:
    """Whether a column names or numbers jobs wherever it stands. `N` or `Label` may be a machine."""
    if len(label) < 2 or _is("label|key", label):
        return False
    return is_heading(label) and side_of_heading(label) != "machines"


def is_total(label: str) -> bool:
    return _is(_TOTAL, label)


def holds_no_times(label: str) -> bool:
    """For a due date, a priority, a total and the like."""
    return _is(
        f"(?:(?:{_JOB}) )?(?:{_TOTAL}|{_ATTRIBUTE})(?: (?:in )?(?:min|h|hours|days|s))?", label
    )


def may_hold_no_times(label: str) -> bool:
    """For `Weight check` or `M1 (setup)`, which could be a machine or not."""
    return re.search(_HINT, _words(re.sub(r"[()\[\]]", " ", label))) is not None


def is_capacity(label: str) -> bool:
    return _is("(?:number of |no of |parallel )?machines|capacity|count", label)
