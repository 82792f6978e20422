name: bpso
description: >-
  The binary particle swarm of Toshev and Guliashki on three public sets of flexible job shops, with
  each of its rules for the replacement machine and each reading of how operations are ordered.
instances: [fattahi, kacem, brandimarte]
seeds: 10
variants:
  bpso: {solver: bpso, grid: {replacement: [shortest, longest, middle]}}
  order-kept: {solver: bpso, params: {order: kept}}
  order-redrawn: {solver: bpso, params: {order: redrawn}}
