# The server with Postgres and MinIO. There are no default secrets: put these
# three in a file named .env (docs/scaling.md has a command that makes it).
#   POSTGRES_PASSWORD  MINIO_PASSWORD  INTERLOCK_ADMIN_TOKEN
name: interlock

services:
  server:
    build: .
    restart: unless-stopped
    stop_grace_period: 40s
    ports:
      - "${INTERLOCK_LISTEN:-127.0.0.1:8080}:8080"
    environment:
      INTERLOCK_ADMIN_TOKEN: ${INTERLOCK_ADMIN_TOKEN:?set it in .env}
      INTERLOCK_DATABASE_URL: postgres://interlock@postgres/interlock?sslmode=disable
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      INTERLOCK_S3_ENDPOINT: http://minio:9000
      INTERLOCK_S3_BUCKET: interlock
      INTERLOCK_S3_ACCESS_KEY: interlock
      INTERLOCK_S3_SECRET_KEY: ${MINIO_PASSWORD:?set it in .env}
    volumes:
      - server:/data
    depends_on:
      postgres:
        condition: service_healthy
      minio:
        condition: service_healthy
    healthcheck:
      test: ["CMD", "curl", "-fsS", "http://127.0.0.1:8080/readyz"]
      interval: 10s
      timeout: 5s
      start_period: 30s

  postgres:
    image: postgres:17-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: interlock
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      POSTGRES_INITDB_ARGS: --data-checksums
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while it initializes, the image answers on its socket alone.
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "interlock"]
      interval: 5s
      timeout: 5s
      retries: 12

  minio:
    image: pgsty/minio:RELEASE.2026-08-04T00-00-00Z
    restart: unless-stopped
    command: ["server", "/data"]
    environment:
      MINIO_ROOT_USER: interlock
      MINIO_ROOT_PASSWORD: ${MINIO_PASSWORD:?set it in .env}
    volumes:
      - minio:/data
    healthcheck:
      test: ["CMD", "mc", "ready", "local"]
      interval: 5s
      timeout: 5s
      retries: 12

volumes:
  server:
  postgres:
  minio:
