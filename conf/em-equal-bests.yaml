name: em-equal-bests
description: >-
  The comparison of em-tabu, with hybrid electromagnetism also searching from the newest of its equally
  good solutions. The paper does not say which it takes.
instances:
  - generate: setup_flowshop
    jobs: [10, 20, 30, 40, 50, 100, 200]
    machines: [5, 10, 15, 20]
    times: 1..99
    setups: 1..9
    count: 10
    seed: 1
seeds: 1
variants:
  em: {solver: em}
  em-newest: {solver: em, params: {equal_bests: newest}}
  tabu: {solver: tabu}
report: {classes: [jobs, machines]}
