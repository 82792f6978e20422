name: aca-table2
description: >-
  Table II of Ahmadizar, Barzinpour and Arkat: five ant colony algorithms on Taillard's instances of
  up to 100 jobs. Each stops by its own rule; aca-equal gives all the same work.
instances: [ta001..ta090]
seeds: 5
variants:
  aca: {solver: aca}
  acs: {solver: acs}
  mmas: {solver: mmas}
  m-mmas: {solver: m-mmas}
  paco: {solver: paco}
report: {classes: [jobs, machines]}
