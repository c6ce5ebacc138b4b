# A Dask scheduler and one worker for each of two GPUs. DATA is the folder that holds the campaign file:
#   export DATA=/srv/f17
#   docker compose -f docker/compose.yaml build
#   docker compose -f docker/compose.yaml run --rm reprocess
# Whoever reaches a Dask scheduler can run code on its workers, so the network is internal and no port is published.
name: gpugeo

x-common: &common
  image: gpugeo:cuda
  pull_policy: never
  user: "${RUN_AS:-10001:10001}"
  init: true
  volumes:
    - "${DATA:?set DATA to the absolute path of the folder that holds the campaign file}:/data"
    - kernels:/cache

x-worker: &worker
  <<: *common
  entrypoint: [dask, worker]
  command: ["tcp://scheduler:8786", --nworkers, "1", --nthreads, "1", --memory-limit, "0", --no-dashboard]
  depends_on: [scheduler]
  restart: on-failure

services:
  scheduler:
    <<: *common
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: cuda
    entrypoint: [dask, scheduler]
    command: [--port, "8786", --no-dashboard]

  worker-0:
    <<: *worker
    deploy:
      resources:
        reservations:
          devices: [{ driver: nvidia, device_ids: ["0"], capabilities: [gpu] }]

  worker-1:
    <<: *worker
    deploy:
      resources:
        reservations:
          devices: [{ driver: nvidia, device_ids: ["1"], capabilities: [gpu] }]

  reprocess:
    <<: *common
    profiles: [run]
    command: [reprocess, "${CAMPAIGN:-campaign.toml}", --scheduler, "tcp://scheduler:8786"]
    depends_on: [worker-0, worker-1]

volumes:
  kernels:

networks:
  default:
    internal: true
