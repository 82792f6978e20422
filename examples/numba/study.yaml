name: own-numba
instances: [ta001..ta005]
budget: {iterations: 20000}
seeds: 2
variants:
  neh: {solver: neh}
  annealing: {solver: annealing.py:search, grid: {temperature: [1, 10]}}
