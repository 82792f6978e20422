name: opaque
problem: opaque
instances: data/test*.json
variants:
  bytes:
    command: [./count.sh]
    stdin: true
    output: {value: '(\d+)'}
