name: quickstart
description: >-
  Tunes the ant colony algorithm on generated instances, and compares it with its paper's settings
  and with NEH on ten of Taillard's.
instances: [taillard/50x10]
budget: {ms_per_operation: 0.2}
seeds: 5
variants:
  neh: {solver: neh}
  aca: {solver: aca}
  aca-tuned:
    solver: aca
    tune:
      instances: [{generate: flowshop, jobs: 50, machines: 10, count: 20, seed: 1}]
      runs: 1500
