# storval with PostgreSQL and Prometheus on one machine. docs/operations.md makes the secrets.
name: storval

services:
  storval:
    build: ../..
    image: storval
    environment:
      STORVAL_STORE: postgresql://storval@postgres/storval
      PGPASSWORD: ${POSTGRES_PASSWORD:?set a password for the database}
      STORVAL_TOKENS_FILE: /run/secrets/tokens
      STORVAL_RETENTION: 90d
    secrets: [tokens]
    # There is no TLS here, so the port is published on loopback alone.
    ports: ["127.0.0.1:50051:50051"]
    depends_on:
      postgres: {condition: service_healthy}
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 35s
    restart: unless-stopped

  postgres:
    image: postgres:15-bookworm
    environment:
      POSTGRES_USER: storval
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set a password for the database}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, storval]
      interval: 2s
      retries: 30
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.53.3
    volumes:
      - ../prometheus:/etc/prometheus:ro
      - metrics:/prometheus
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped

secrets:
  tokens:
    file: secrets/tokens

volumes:
  database:
  metrics:
