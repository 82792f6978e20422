name: own-program
instances: [ta001..ta005]
budget: {seconds: 0.1}
seeds: 1
variants:
  neh: {solver: neh}
  sampler:
    command: [./sampler.py, "{instance}", "{seed}", "{seconds}", "{noise}"]
    params: {noise: 20}
  sampler-tuned:
    command: [./sampler.py, "{instance}", "{seed}", "{seconds}", "{noise}"]
    params: {noise: 20}
    tune:
      instances: [{generate: flowshop, jobs: 20, machines: 5, count: 4, seed: 1}]
      space: {noise: {low: 1, high: 100, log: true}}
      runs: 24
