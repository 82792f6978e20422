# A cluster on one machine, with the MLflow UI at http://127.0.0.1:5000.
#
#   export RAY_AUTH_TOKEN=$(openssl rand -hex 32) STUDIES=$PWD/examples
#   docker compose -f deploy/compose.yaml up --build --detach
#   docker compose -f deploy/compose.yaml exec head shoplab run /studies/python/study.yaml --address head:6379
name: shoplab

x-node: &node
  build: ..
  init: true
  restart: unless-stopped
  shm_size: 512mb
  environment:
    RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set it to a long random text}

services:
  head:
    <<: *node
    command: shoplab node --num-cpus=0 --object-store-memory=400000000
    volumes:
      - store:/store
      - ${STUDIES:?set it to the folder of your studies}:/studies:ro

  worker:
    <<: *node
    command: >-
      shoplab node --address head:6379
      --num-cpus=${CPUS:-1} --object-store-memory=400000000
    depends_on: [head]
    deploy:
      replicas: ${NODES:-2}

  ui:
    build: ..
    init: true
    restart: unless-stopped
    command: shoplab ui --host 0.0.0.0 --port 5000
    networks: [ui] # it has no login, so solvers must not reach it
    ports: ["127.0.0.1:5000:5000"]
    volumes:
      - store:/store

networks:
  ui: {}

volumes:
  store: {}
