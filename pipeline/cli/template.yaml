# A shoplab study. `shoplab run study.yaml` runs it, and with --dry-run says what it would take.
# Run it again after any edit: only what is missing is done. Paths are relative to this file.
name: my-study

# What to compare on. Names and sets (`shoplab instances`), files, folders and patterns all work:
#   [taillard/50x10, mk01..mk10, plant/*.csv, {path: times.txt, layout: machines}]
instances: [ta021..ta030]

# By default the makespan is minimised, on the problem that each file holds. To change that:
# objective: flow_time        # tardiness, weighted_flow_time, weighted_tardiness or file.py:function
# problem: no_wait_flowshop   # blocking_flowshop, distributed_flowshop, opaque or file.py:function

# For each run: ms_per_operation, seconds, iterations or evaluations. Times are CPU times.
budget: {ms_per_operation: 0.1}
# checkpoints: [1/4, 1/2]     # also compare at these shares of the budget, from the same runs

# Runs of each variant on each instance: seeds 1 to 3, a list, or {count: 3, per_instance: true}.
seeds: 3

# `shoplab solvers` lists the solvers, and `shoplab solvers aca` one's parameters.
variants:
  neh: {solver: neh}
  ants: {solver: aca, grid: {ants: [5, 10]}}  # a variant for each value

  # Tuned on other instances, and then compared like the rest:
  # ants-tuned:
  #   solver: aca
  #   tune:
  #     instances: [{generate: flowshop, jobs: 20, machines: 20, count: 20, seed: 1}]
  #     work: 500  # as much as 500 runs; hopeless trials get shorter ones

  # Published results, from a table by instance or by class:
  # theirs: {results: table.csv}

  # Your own algorithm, in Python or as any program:
  # mine: {solver: my_search.py:search, params: {temperature: 2.5}}
  # ours:  # try it first: shoplab solve ta001 --study study.yaml --variant ours
  #   command: [./search, "{instance}", "{seed}", "{seconds}"]
  #   input: pairs  # the format that it reads: taillard, jobs, original, ...
  #   output: {sequence: 'Best order: (.*)', value: 'Cmax = (\d+)'}
