name: aca-equal
description: >-
  The five ant colony algorithms of aca-table2 at equal evaluations. ACS borrows the local search of
  ACA, since it alone has none.
instances: [ta001..ta090]
budget: {evaluations: 500000}
seeds: 5
variants:
  aca: {solver: aca}
  acs-local-search: {solver: acs, params: {local_search: 0.02}}
  mmas: {solver: mmas}
  m-mmas: {solver: m-mmas}
  paco: {solver: paco}
report: {classes: [jobs, machines]}
