name: em-tabu-equal
description: The comparison of em-tabu in equal CPU time.
instances:
  - generate: setup_flowshop
    jobs: [10, 20, 30, 40, 50, 100, 200]
    machines: [5, 10, 15, 20]
    times: 1..99
    setups: 1..9
    count: 10
    seed: 1
budget: {ms_per_operation: 0.2}
seeds: 1
variants:
  em: {solver: em}
  tabu: {solver: tabu}
report: {classes: [jobs, machines]}
