name: opaque
problem: opaque
instances: data/test*.json
variants:
  bytes:
    command: [wc, -c]
    stdin: true
    output: {value: '(\d+)'}
