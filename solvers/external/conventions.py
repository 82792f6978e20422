"""How a program takes its instance and its parameters, and where it leaves its answer."""

from typing import NamedTuple


class Conventions(NamedTuple):
    """The defaults are shoplab's own: a JSON file in, and lines of JSON out."""

    input: str = "json"  # see input_formats.py
    stdin: bool = False
    # Regular expressions with one group:
    sequence: str = ""
    value: str = ""
    time: str = ""
    #: Read in place of standard output.
    file: str = ""
    #: What {params} puts before each parameter's value, in order.
    switches: tuple[tuple[str, str], ...] = ()
    #: The command's placeholders that are no plain words, such as IG.Init. Braces around any other
    #: such text are just text, as in a line of awk.
    odd_names: tuple[str, ...] = ()
    #: Empty folders that it expects to find, as for its logs.
    folders: tuple[str, ...] = ()

    @property
    def used(self) -> dict[str, object]:
        """Its part of a run's key, so that a later field redoes no run."""
        return {k: v for k, v in self._asdict().items() if v != self._field_defaults[k]}


USUAL = Conventions()
