name: quoted
instances: ta001..ta003
variants:
  neh: {solver: neh}
  made-up: {results: data/table.txt}
report: {labels: {neh: NEH}, order: [neh, made-up]}
