"""Lengths of time, as people type and read them."""

import re

from solvers.errors import InputError

_UNITS = {
    **dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 0.001),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hour", "hours"], 3600.0),
    **dict.fromkeys(["d", "day", "days"], 86400.0),
}
_PART = r"((?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?) ?([a-z]+) ?"


def parse_duration(value: object, unit: str = "s") -> float:
    """`10s`, `2m`, `1h30m` or a bare number, as a number of `unit`."""
    text = " ".join(str(value).lower().split())
    try:
        return float(text)
    except ValueError:
        whole = len(text) < 60 and re.fullmatch(f"(?:{_PART})+", text)
        parts = re.findall(_PART, text) if whole else []
    if not parts or any(name not in _UNITS for _, name in parts):
        raise InputError(f"{value!r} is not a time. Write a number, or 500ms, 10s, 2m or 1.5h.")
    return round(sum(float(amount) * _UNITS[name] for amount, name in parts) / _UNITS[unit], 12)


def format_duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"
