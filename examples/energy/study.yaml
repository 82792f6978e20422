name: own-energy
description: Tuning designs an algorithm for a problem that shoplab does not have.
problem: energy.py:green_line
instances: [{generate: energy.py:green_line, jobs: [20, 40], machines: 8, count: 30, seed: 1}]
budget: {evaluations: 30000}
seeds: 3
variants:
  neh: {solver: neh}
  ig-classic: {solver: ig-classic}
  auto: {solver: auto}
  designed:
    solver: sls
    tune:
      instances: [{generate: energy.py:green_line, jobs: [20, 40], machines: 8, count: 20, seed: 2}]
      work: 1500
      ablation: true
