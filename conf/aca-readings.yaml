name: aca-readings
description: >-
  Four readings of the local search of Ahmadizar, Barzinpour and Arkat, on Taillard's instances of 20
  jobs. The paper draws the chance for each job and makes one move.
instances: [ta001..ta030]
seeds: 10
variants:
  as-printed: {solver: aca, params: {sampling: job, moves: one}}
  draw-for-the-ant: {solver: aca, params: {moves: one}}
  move-each-job: {solver: aca, params: {sampling: job, moves: each}}
  default: {solver: aca}
report: {classes: [jobs, machines]}
