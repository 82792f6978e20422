name: aso-transporters
description: >-
  Figure 5 of Ahmadi-Javid and Hooshangi-Tabrizi: how the makespan falls with the transporters in each
  gap, for four lengths of trip. The paper has one instance; these are ten.
instances:
  - generate: transport_flowshop
    jobs: 8
    machines: 4
    times: 1..99
    transport: 1..50
    return_times: 1..25
    theta: [1, 2, 4, 8]
    transporters: [1, 2, 3, 4, 5, 6, 7, 8]
    count: 10
    seed: 1
seeds: 3
variants:
  aso: {solver: aso}
report:
  sensitivity: {factor: transporters, reference: 8, lines: theta}
