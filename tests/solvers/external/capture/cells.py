"""Runs code as Jupyter does, and lists the kinds of thing that a function may refer to."""

import ast
import itertools
import linecache
from pathlib import Path
from textwrap import dedent

from solvers.external.finding import find_function_object
from solvers.external.own_module import find_function
from solvers.external.source import Source

_numbers = itertools.count()


def run_cell(code, names=None, *, keep_text=True):
    """Each statement is compiled alone, under a file name that only linecache knows."""
    names = {"__name__": "__main__"} if names is None else names
    code, file, flags = dedent(code), f"/tmp/kernel/{next(_numbers)}.py", 0
    if keep_text:
        linecache.cache[file] = len(code), None, code.splitlines(keepends=True), file
    for statement in ast.parse(code).body:
        compiled = compile(ast.Module([statement], []), file, "exec", flags, dont_inherit=True)
        flags |= compiled.co_flags & __import__("__future__").annotations.compiler_flag
        exec(compiled, names)
    return names


def source_of(function):
    return find_function_object(function, Path())


def key_of(function):
    return source_of(function).fingerprint


def copy_of(function):
    """As a worker gets it."""
    return find_function(Source.from_bytes(source_of(function).to_bytes()))


#: Each defines f(). Turning its 7 into an 8 is an edit that changes what f gives.
CASES = {
    "body": "def f(): return 7",
    "default": "def f(a=7, *, b=2): return a, b",
    "keyword default": "def f(*, b=7): return b",
    "default from a name": "K = 7\ndef f(a=K): return a\ndel K",
    "numbers": """
        K = 7, -0.0, float("inf"), 1e-9, 2j, 10**5000, True, None, "é\\udc80'", b"\\0", range(3)
        def f(): return repr(K[:5]), K[5:]
    """,
    "sets": """
        K = {"a", "b", "c", "d", 7, ("x", frozenset("pqrs"))}
        def f(x="v"): return K, x in {"u", "v", "w"}
    """,
    "containers": """
        from collections import Counter, OrderedDict, defaultdict, deque
        K = {"z": [1, {2: 7}], "a": deque([1], 3)}, Counter("aab"), OrderedDict(a=1)
        D = defaultdict(lambda: 3, a=1)
        def f(): return list(K[0].items()), K[1:], D["a"], D.default_factory()
    """,
    "a long list": "K = [7, 0.1, 1e999, 2**80] * 50\ndef f(): return repr(K)",
    "scipy": "from scipy.special import gamma\ndef f(): return gamma(7)",
    "shared and cyclic": """
        A = [7]; B = {"a": A}; A.append(B)
        def f(): return A[0], B["a"] is A, A[1] is B
    """,
    "arrays": """
        import numpy as np
        A = np.zeros(5000); A[2500] = 7
        B = np.eye(2, dtype="f4", order="F"), np.array([{1}, None]), np.int8(3), np.dtype("i2")
        def f(): return A.sum(), repr(B), B[0].flags.f_contiguous
    """,
    "library objects": """
        import re
        from fractions import Fraction
        from pathlib import Path
        from types import SimpleNamespace
        import numpy as np
        K = re.compile("7+"), Fraction(1, 3), Path("a/b"), SimpleNamespace(a=1), np.maximum, len
        G = np.random.default_rng(1)
        def f(): return K, G.bit_generator.state
    """,
    "table": """
        import pandas as pd
        T = pd.DataFrame({"a": [1, 7], "b": ["x", "y"]})
        def f(): return T.a.sum(), T.loc[1, "b"], T.groupby("b").size().tolist()
    """,
    "the global generators": """
        import random
        import numpy as np
        from random import randrange, random as uniform
        from numpy.random import rand
        def f():
            random.seed(7), np.random.seed(1)
            return randrange(10**9), uniform(), rand()
    """,
    "submodules and inner imports": """
        import xml.dom.minidom
        import os.path as paths
        def f():
            from math import sqrt
            import json.decoder
            return xml.dom.minidom.parseString("<a7/>").toxml(), paths.sep, sqrt(4)
    """,
    "a method of an imported name": "import math\ndef f(): return math.sqrt(7)",
    "recursive helpers": """
        def even(n): return 7 if n == 0 else odd(n - 1)
        def odd(n): return even(n - 1)
        def f(): return even(4)
    """,
    "inner code": """
        K = 7
        def f():
            class Inner:
                size: int = K
                twice = size * 2
            return [(lambda: Inner.twice + i)() for i in range(2)]
    """,
    "closure": """
        def make(k):
            count = 0
            def add():
                nonlocal count
                count += k
            def down(n): return down(n - 1) if n else count
            def f():
                nonlocal count
                add()
                found, count = down(2), 0
                return found
            return f
        f = make(7)
    """,
    "a global that a helper assigns": """
        def start():
            global TABLE
            TABLE = [7]
        def stop():
            global TABLE
            del TABLE
        def f():
            start()
            found = TABLE
            stop()
            return found
    """,
    "lambdas on one line": "a, f, b = (lambda: 1), (lambda: (lambda: 7)() + a()), (lambda: 2)",
    "a lambda over two lines": "f = [lambda: 1 +\n  7][0]",
    "text over several lines": '''
        if True:
            def f():
                return """7
            b"""
    ''',
    "partial": "from functools import partial\ndef g(a, b): return a - b\nf = partial(g, 1, b=7)",
    "two versions of a name": """
        def g(): return 7
        old = g
        def g(): return 1
        def f(): return old(), g()
    """,
    "awkward names": """
        def shoplab(): return 7
        def float(): return 1
        def Set(): return 2
        def größe(): return 3
        K = {1e999}
        def f(): return shoplab(), float(), Set(), größe(), K
    """,
    "decorators": """
        import contextlib, functools
        def times(k):
            def decorate(function):
                @functools.wraps(function)
                def wrapper(): return k * function()
                return wrapper
            return decorate
        @functools.cache
        def fib(n): return n if n < 2 else fib(n - 1) + fib(n - 2)
        @contextlib.contextmanager
        def one(): yield 1
        @times(7)
        def f():
            with one() as more:
                return fib(30) + more
    """,
    "an attribute of a function": "def f(): return f.k\nf.k = 7",
    "classes": """
        from abc import ABC, abstractmethod
        from functools import cached_property, total_ordering
        from typing import Generic, TypeVar
        T = TypeVar("T")
        class Base(ABC, Generic[T]):
            step, _other_, __ne__ = 7, 1, object.__eq__
            def __init__(self): self.__hidden = 1
            @abstractmethod
            def go(self): return self.__hidden + self.step
        @total_ordering
        class Move(Base[int]):
            def go(self): return super().go() + self.a + self.b() + self.c() + self.d + self._other_
            def __eq__(self, other): return True
            def __lt__(self, other): return False
            @property
            def a(self): return 1
            @staticmethod
            def b(): return 2
            @classmethod
            def c(cls): return cls.step
            @cached_property
            def d(self): return 3
        Move.first = Move()
        def f(): return Move().go(), Move.first >= Move()
    """,
    "a callable object": """
        class Search:
            __slots__ = ("k",)
            def __init__(self, k): self.k = k
            def __call__(self): return self.k
        f = Search(7)
    """,
    "a bound method": "class A:\n def go(self): return self.k\na = A(); a.k = 7; f = a.go",
    "exceptions": """
        class Done(Exception): code = 7
        def f():
            try: raise Done
            except Done as done: return done.code
    """,
    "named tuples": """
        from collections import namedtuple
        from typing import NamedTuple
        Pair = namedtuple("Pair", "a b", defaults=[2])
        class Point(NamedTuple):
            x: int
            y: float = 7
            def total(self): return self.x + self.y
            def __repr__(self): return "point"
        P = Point(1)
        def f(): return P.total(), repr(P), repr(Pair(1)), P._replace(x=2), type(P) is Point
    """,
    "enums": """
        from enum import Enum, Flag, IntEnum, StrEnum, auto
        class Kind(IntEnum):
            A = 7
            B = auto()
            ALSO_A = A
            def twice(self): return 2 * self
        class Planet(Enum):
            EARTH = 1, 2
            def __init__(self, mass, radius): self.mass = mass
        Rights, Word = Flag("Rights", "R W"), StrEnum("Word", "UP")
        K = {Kind.B, Planet.EARTH, Rights.R | Rights.W, Word.UP}
        def f(): return sorted(map(repr, K)), Kind.ALSO_A.twice(), Planet.EARTH.mass, len(Kind)
    """,
    "dataclasses": """
        from dataclasses import InitVar, asdict, dataclass, field, replace
        from typing import ClassVar
        @dataclass(frozen=True, order=True, slots=True)
        class Move:
            job: str
            place: int = 7
        @dataclass
        class State:
            size: ClassVar[int] = 2
            extra: InitVar[int] = 1
            seen: list[int] = field(default_factory=lambda: [1])
            def __post_init__(self, extra): self.seen.append(extra)
        @dataclass(kw_only=True)
        class Later(State):
            other: "Later | None" = None
        MOVES, STATE = {Move("a"), Move("b"), Move("c", 1)}, Later(5)
        def f():
            state = asdict(replace(STATE, seen=[])), STATE.size
            return repr(sorted(MOVES)), Move("a") in MOVES, state
    """,
    "lazy annotations": """
        from __future__ import annotations
        def f(a: Unknown = 7) -> Unknown:
            def inner(b: Unknown): return b
            return inner(a)
    """,
}

COMPILED = {
    "numba": """
        import numba, numpy as np
        K, A = 7, np.arange(3)
        @numba.njit(fastmath={"nsz", "arcp", "contract"}, locals={"m": numba.int32})
        def down(n):
            m = n - 1
            return K + A[1] if n == 0 else down(m)
        def f(): return down(2)
    """,
    "signatures": """
        from numba import njit
        @njit(["f4(f4)"])
        def single(x): return x / 7
        @njit
        def between(x): return single(x)
        @njit("f8(f8)")
        def f_(x): return between(x)
        @njit("f8(f8[::1], UniTuple(i8, 2))")
        def first(a, b): return a[0] + b[1]
        def f(): return f_(0.1), first(__import__("numpy").ones(1), (1, 2))
    """,
    "a compiled closure": """
        from numba import njit
        def make(k):
            inner = njit(lambda: k)
            return njit(lambda: inner() + 1)
        f = make(7)
    """,
    "vectorize": """
        import numba, numpy as np
        @numba.vectorize(["f4(f4)"], identity=0)
        def part(x): return x / 7
        @numba.vectorize
        def more(x): return x + 1
        def f(): return more(part(np.ones(2, "f4"))).tolist()
    """,
    "register_jitable and overload": """
        from numba import njit
        from numba.extending import overload, register_jitable
        @register_jitable
        def one(): return 1
        def more(x): raise NotImplementedError
        @overload(more)
        def _(x): return lambda x: x + 7
        @njit
        def f(): return more(one())
    """,
    "parallel": """
        from numba import njit, prange
        @njit(parallel=True)
        def f():
            total = 0
            for i in prange(7): total += i
            return total
    """,
}
