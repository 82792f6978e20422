name: own-energy
description: Built-in searches on a problem that shoplab does not have.
problem: energy.py:green_line
instances: [{generate: energy.py:green_line, jobs: [20, 40], machines: 8, count: 4, seed: 1}]
budget: {evaluations: 30000}
seeds: 3
variants:
  neh: {solver: neh}
  auto: {solver: auto}
  annealing-tuned:
    solver: sa
    tune:
      instances: [{generate: energy.py:green_line, jobs: 30, machines: 8, count: 10, seed: 2}]
      runs: 200
