name: shops
objective: flow_time
instances:
  - {generate: no_wait_flowshop, jobs: 5, machines: 3, seed: 1}
  - {generate: blocking_flowshop, jobs: 5, machines: 3, seed: 2}
  - {generate: distributed_flowshop, jobs: 5, machines: 3, seed: 3}
budget: {evaluations: 500}
variants:
  neh: {solver: neh}
  sa: {solver: sa}
