name: own-python
instances: [ta001..ta005]
budget: {evaluations: 1000}
seeds: 2
variants:
  neh: {solver: neh}
  descent: {solver: descent.py:search}
  descent-tuned:
    solver: descent.py:search
    tune:
      instances: [{generate: flowshop, jobs: 20, machines: 5, count: 5, seed: 1}]
      runs: 60
