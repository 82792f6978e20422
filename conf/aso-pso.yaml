name: aso-pso
description: >-
  Figure 4 of Ahmadi-Javid and Hooshangi-Tabrizi: anarchic society optimisation against a particle
  swarm, 400 iterations each. The paper does not name its 45 smaller and 12 large instances, so these
  are the first of each of Taillard's sizes. pso-equal has as many evaluations as aso spends.
  The sorting variants read the text more kindly, and decode keys in the usual way.
instances:
  - generate: transport_flowshop
    base: [
      ta001..ta005, ta011..ta015, ta021..ta025, ta031..ta035, ta041..ta045, ta051..ta055,
      ta061..ta065, ta071..ta075, ta081..ta085, ta091..ta094, ta101..ta104, ta111..ta114,
    ]
    transport: 1..35
    return_times: 6
    transporters: 1..jobs
    seed: 1
seeds: 10
variants:
  aso: {solver: aso}
  pso: {solver: pso}
  pso-equal: {solver: pso, budget: {evaluations: 59250}}
  aso-sorting: {solver: aso, params: {decoding: sorting, whole_way: false}}
  pso-sorting: {solver: pso, params: {decoding: sorting}}
  neh: {solver: neh}
report: {classes: [jobs, machines]}
