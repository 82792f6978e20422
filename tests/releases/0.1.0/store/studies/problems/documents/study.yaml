name: problems
instances:
  - {generate: setup_flowshop, jobs: 5, machines: 3, seed: 1}
  - {generate: transport_flowshop, jobs: 5, machines: 3, seed: 1}
  - {generate: hybrid_flowshop, jobs: 5, machines: 3, seed: 1}
  - {generate: flexible_jobshop, jobs: 4, machines: 3, seed: 1}
budget: {evaluations: 500}
variants:
  auto: {solver: auto}
