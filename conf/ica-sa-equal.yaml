name: ica-sa-equal
description: The comparison of ica-sa at equal evaluations, and ICA with the usual decoding of keys.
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
budget: {evaluations: 12000}
seeds: 5
variants:
  ica: {solver: ica}
  ica-sorting: {solver: ica, params: {decoding: sorting}}
  sa: {solver: sa}
report: {factors: [jobs, machines_per_stage]}
