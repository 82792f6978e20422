# First: pip install examples/package
name: own-package
instances: [{generate: flexible_jobshop, jobs: 10, machines: 5, count: 5, seed: 1}]
seeds: 2
variants:
  brief: {solver: dispatch, budget: {iterations: 2}}
  patient: {solver: dispatch, budget: {iterations: 20}}
