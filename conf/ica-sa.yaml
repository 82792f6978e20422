name: ica-sa
description: >-
  Figures 6 to 8 of the paper on the imperialist competitive algorithm: ICA against simulated
  annealing on the factorial design of its Table 1. Each stops by its own rule.
instances:
  - generate: hybrid_flowshop
    jobs: [6, 30, 100]
    machines: [2, 4, 8]
    machines_per_stage: [4, 1..10]
    times: 20..100
    setups: 10..40
    max_wait: 0..20
    ready: 0..50
    count: 5
    seed: 2
seeds: 5
variants:
  ica: {solver: ica}
  sa: {solver: sa}
report: {factors: [jobs, machines_per_stage]}
