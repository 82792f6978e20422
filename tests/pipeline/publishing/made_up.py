"""Small files of the kinds that a study names."""

import json
import random
from pathlib import Path

SEARCH = """
from typing import Annotated, NamedTuple

import shoplab
{imports}

class Params(NamedTuple):
    tries: Annotated[int, shoplab.Param("Tries", low=1, high=9, search=(1, 6))] = 1


def search(shop, run, params: Params):
    for _ in range(params.tries + {more}):
        run.evaluate(run.permutation(shop.jobs))
"""
OBJECTIVE = """
import shoplab

@shoplab.objective
def squares(data, completions):
    return int((completions**2).sum())
"""
PROBLEM = """
import shoplab

def draw(rng, jobs=4):
    return {"sizes": rng.integers(1, 50, jobs)}

@shoplab.problem(fields={"sizes": ("job",)}, objective="waiting", decimals=1, generator=draw)
def queue(data, sequence):
    return data.sizes[sequence].cumsum().sum() / 10
"""
SAMPLER = """
import optuna
from shifting import SHIFT

class Shifted(optuna.samplers.RandomSampler):
    def __init__(self, seed):
        super().__init__(seed + SHIFT)
"""
#: Its value depends on the size of the file that it is given.
PROGRAM = '#!/bin/sh\necho "value $((9999 + $(wc -c < "$1")))"\n'
VALUE = {"value": r"value +(\d+)"}


def search(module=None):
    """A search, which takes a number from this module."""
    if module is None:
        return SEARCH.format(imports="", more=0)
    return SEARCH.format(imports=f"import {module}\n", more=f"{module}.MORE")


def times(seed):
    draw = random.Random(seed)
    return [[draw.randint(1, 99) for _ in range(3)] for _ in range(5)]


def shop(seed, **labels):
    return json.dumps({"problem": "flowshop", "times": times(seed), **labels}) + "\n"


def write(files):
    for name, content in files.items():
        (path := Path(name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content)
        path.chmod(0o755 if content.startswith("#!") else 0o644)
