name: ica-calibration
description: >-
  The calibration of the imperialist competitive algorithm (section 4.2 of its paper). The paper's
  chosen settings meet those that a Taguchi array, random search and a race find with equal runs.
  A revolt costs an evaluation, so equal decades would favour high rates of revolution. Every
  setting gets the evaluations that the paper's spends, and its decades do not count.
instances:
  - &classes # Table 1 of the paper
    generate: hybrid_flowshop
    jobs: [6, 30, 100]
    machines: [2, 4, 8]
    machines_per_stage: [4, 1..10]
    count: 3
    seed: 1
budget: {evaluations: 12000}
seeds: 2
variants:
  paper: {solver: ica}
  taguchi: # on the paper's factors and levels, in an L9 array
    solver: ica
    tune: &tuning
      instances: [{<<: *classes, count: 1, seed: 2}]
      runs: 400
      method: taguchi
  race-levels: # on the same levels
    solver: ica
    tune:
      <<: *tuning
      method: race
      space:
        decades,population: [[200, 50], [100, 100], [50, 200]]
        imperialists: [3, 4, 5]
        xi: [0.1, 0.15, 0.2]
        revolution: [0.2, 0.3, 0.4]
  random: # these two search the solver's whole space
    solver: ica
    tune: {<<: *tuning, method: random}
  race:
    solver: ica
    tune: {<<: *tuning, method: race}
