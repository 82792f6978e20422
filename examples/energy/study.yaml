name: own-energy
description: Tuning designs an algorithm for a problem that shoplab does not have.
problem: energy.py:green_line
instances: [{generate: energy.py:green_line, jobs: [20, 40], machines: 8, count: 15, seed: 1}]
budget: {evaluations: 30000}
seeds: 3
variants:
  neh: {solver: neh}
  ig-classic: {solver: ig-classic}
  auto: {solver: auto}
  designed:
    solver: sls
    tune:
      instances: [{generate: energy.py:green_line, jobs: [20, 40], machines: 8, count: 10, seed: 2}]
      work: 800
      ablation: true
