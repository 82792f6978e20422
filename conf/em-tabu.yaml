name: em-tabu
description: >-
  Table 1 of Mirabi and Dehghani Ashkezari: hybrid electromagnetism against tabu search on 28 classes
  of flow shops with setups, 2,000 iterations each. The instances are new draws.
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
  tabu: {solver: tabu}
report: {classes: [jobs, machines]}
