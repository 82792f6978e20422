name: aca-heuristics
description: >-
  The six cases of heuristic information in equation 8 of Ahmadizar, Barzinpour and Arkat, who found
  (c) best and (f) worst, and their other rule for updating the trails, and their local search
  as they print it.
instances: [ta001..ta090]
seeds: 5
variants:
  aca: {solver: aca, grid: {heuristic: [a, b, c, d, e, f]}}
  iteration-best: {solver: aca, params: {update: iteration_best}}
  sampling-job: {solver: aca, params: {sampling: job}}
report: {classes: [jobs, machines]}
