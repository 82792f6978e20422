"""Taillard's 120 flow shops, made from their seeds.

E. Taillard (1993), "Benchmarks for basic scheduling problems", gives the generator and the seeds.
"""

from functools import lru_cache

import numpy as np

from solvers.engine.shop import Ints
from solvers.problems.instance import Instance

# fmt: off
_SEEDS = {
    (20, 5): (873654221, 379008056, 1866992158, 216771124, 495070989,
              402959317, 1369363414, 2021925980, 573109518, 88325120),
    (20, 10): (587595453, 1401007982, 873136276, 268827376, 1634173168,
               691823909, 73807235, 1273398721, 2065119309, 1672900551),
    (20, 20): (479340445, 268827376, 1958948863, 918272953, 555010963,
               2010851491, 1519833303, 1748670931, 1923497586, 1829909967),
    (50, 5): (1328042058, 200382020, 496319842, 1203030903, 1730708564,
              450926852, 1303135678, 1273398721, 587288402, 248421594),
    (50, 10): (1958948863, 575633267, 655816003, 1977864101, 93805469,
               1803345551, 49612559, 1899802599, 2013025619, 578962478),
    (50, 20): (1539989115, 691823909, 655816003, 1315102446, 1949668355,
               1923497586, 1805594913, 1861070898, 715643788, 464843328),
    (100, 5): (896678084, 1179439976, 1122278347, 416756875, 267829958,
               1835213917, 1328833962, 1418570761, 161033112, 304212574),
    (100, 10): (1539989115, 655816003, 960914243, 1915696806, 2013025619,
                1168140026, 1923497586, 167698528, 1528387973, 993794175),
    (100, 20): (450926852, 1462772409, 1021685265, 83696007, 508154254,
                1861070898, 26482542, 444956424, 2115448041, 118254244),
    (200, 10): (471503978, 1215892992, 135346136, 1602504050, 160037322,
                551454346, 519485142, 383947510, 1968171878, 540872513),
    (200, 20): (2013025619, 475051709, 914834335, 810642687, 1019331795,
                2056065863, 1342855162, 1325809384, 1988803007, 765656702),
    (500, 20): (1368624604, 450181436, 1927888393, 1759567256, 606425239,
                19268348, 1298201670, 2041736264, 379756761, 28837162),
}
# fmt: on
_MODULUS = 2**31 - 1
_RECIPES = [(size, seed) for size, seeds in _SEEDS.items() for seed in seeds]


def taillard_instance(number: int, factories: int | None = None) -> Instance:
    """Instance 1 to 120, without its bounds. With factories, as Naderi and Ruiz (2010) have it."""
    form = {"name": f"ta{number:03}", "problem": "flowshop", "times": _times(number)}
    if factories:
        form |= {"problem": "distributed_flowshop", "factories": factories}
    return Instance.from_dict(form)


@lru_cache(maxsize=1)  # the instances that differ only in their factories follow one another
def _times(number: int) -> Ints:
    (jobs, machines), state = _RECIPES[number - 1]
    times = []
    for _ in range(machines * jobs):
        state = state * 16807 % _MODULUS
        times.append(1 + 99 * state // _MODULUS)
    return np.array(times).reshape(machines, jobs).T
