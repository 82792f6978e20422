name: aca-table1
description: >-
  Table I of Ahmadizar, Barzinpour and Arkat: five runs of the ant colony algorithm on each of
  Taillard's instances with five machines.
instances: [taillard/20x5, taillard/50x5, taillard/100x5]
seeds: 5
variants:
  aca: {solver: aca}
