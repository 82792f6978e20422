name: Own & tuned
problem: mine.py:one_machine
instances: data/test*.json
budget: {evaluations: 60}
seeds: {count: 2, per_instance: true}
checkpoints: [1/3]
variants:
  broken: {solver: mine.py:search, params: {broken: true}}
  mine:
    solver: mine.py:search
    tune: {instances: data/tune*.json, work: 40, sampler: tpe, start: [{samples: 5}], ablation: true}
