# NEO4J_AUTH=neo4j/your-password docker compose -f docker/compose.yaml up

# Dask runs whatever it is sent, and has no password. So it shares the database's network, listens only on
# loopback there, and publishes no port.
x-dask: &dask
  image: ${COTERIE_IMAGE:-coterie}
  profiles: [cluster]
  network_mode: service:neo4j
  depends_on: [neo4j]
  healthcheck:
    disable: true
  restart: on-failure

services:
  neo4j:
    image: ${COTERIE_IMAGE:-coterie}
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      NEO4J_AUTH: ${NEO4J_AUTH:?set it to neo4j/PASSWORD, with at least 8 characters}
    ports:
      - 127.0.0.1:${COTERIE_BOLT_PORT:-7687}:7687
      - 127.0.0.1:${COTERIE_HTTP_PORT:-7474}:7474
    volumes:
      - data:/data
      - logs:/logs
    # A stop writes out the page cache.
    stop_grace_period: 2m

  scheduler:
    <<: *dask
    entrypoint: [tini, -s, --, dask, scheduler, --host=127.0.0.1, --no-dashboard, "--dashboard-address=127.0.0.1:0"]

  worker:
    <<: *dask
    entrypoint: [tini, -s, --, dask, worker, "tcp://127.0.0.1:8786", --host=127.0.0.1, --no-dashboard, "--dashboard-address=127.0.0.1:0"]
    command: ["--nworkers=${COTERIE_WORKERS:-2}", --nthreads=1, --local-directory=/tmp]

volumes:
  data:
  logs:
