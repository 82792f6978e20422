name: Tuned & failed
instances: [ta001..ta003]
budget: {iterations: 3}
seeds: 2
variants:
  neh: {solver: neh}
  broken: {solver: mine.py:search, params: {broken: true}}
  mine:
    solver: mine.py:search
    tune:
      instances: [{generate: flowshop, jobs: 10, machines: 4, count: 4, seed: 1}]
      runs: 40
