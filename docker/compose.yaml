# NEO4J_AUTH=neo4j/your-password docker compose -f docker/compose.yaml up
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

volumes:
  data:
  logs:
