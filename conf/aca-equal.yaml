name: aca-equal
description: >-
  The five ant colony algorithms of aca-table2 at equal evaluations. ACS borrows a local search from
  ACA, since it alone has none.
instances: [ta001..ta090]
budget: {evaluations: 500000}
seeds: 5
variants:
  aca: {solver: aca}
  acs-local-search: {solver: acs, params: {local_search: 0.1}}
  mmas: {solver: mmas}
  m-mmas: {solver: m-mmas}
  paco: {solver: paco}
report: {classes: [jobs, machines]}
