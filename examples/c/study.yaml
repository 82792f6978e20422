# First: cc -O2 -o descent descent.c
name: own-c
instances: [ta011..ta015]
budget: {seconds: 50ms}
seeds: 2
variants:
  neh: {solver: neh}
  descent:
    command: [./descent, "{instance}", "{seed}", "{milliseconds}", "{params}"]
    input: pairs
    output:
      sequence: 'Best order: (.*)'
      value: 'Cmax = (\d+)'
    grid: {kicks: [1, 4]}
