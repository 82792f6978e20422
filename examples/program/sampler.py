#!/usr/bin/env python3
"""A solver as a program, which could be in any language: sampler.py INSTANCE SEED SECONDS NOISE"""

import json
import random
import sys
import time
from pathlib import Path

path, seed, seconds, noise = sys.argv[1:]
times = json.loads(Path(path).read_text())["times"]
random.seed(int(seed))


def makespan(sequence):
    ends = [0] * (len(times[0]) + 1)
    for job in sequence:
        for machine, duration in enumerate(times[job], 1):
            ends[machine] = max(ends[machine], ends[machine - 1]) + duration
    return ends[-1]


best = None
while best is None or time.process_time() < float(seconds):
    # Jobs that are quick on the first machine and slow on the last tend to go first.
    keys = [row[0] - row[-1] + random.gauss(0, float(noise)) for row in times]
    sequence = sorted(range(len(times)), key=keys.__getitem__)
    if best is None or makespan(sequence) < best:
        best = makespan(sequence)
        print(json.dumps({"sequence": sequence}), flush=True)
