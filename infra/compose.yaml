# Airflow on CeleryExecutor with PostgreSQL and Redis, and the app. See docs/airflow.md.
# Only the app and Airflow's pages are published, and only on the host's loopback.

x-rotwin: &rotwin
  image: ro-twin
  pull_policy: never  # `migrate` builds it, once for all
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-airflow-settings: &airflow-settings
  ROTWIN_PLANTS: ${ROTWIN_PLANTS:?set it in .env}
  AIRFLOW__CORE__EXECUTOR: CeleryExecutor
  AIRFLOW__CORE__LOAD_EXAMPLES: "false"
  AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION: "false"
  AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT: "120"
  AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080/execution/
  AIRFLOW__CORE__FERNET_KEY: ${AIRFLOW_FERNET_KEY:?set it in .env}
  AIRFLOW__API__SECRET_KEY: ${AIRFLOW_SECRET_KEY:?set it in .env}
  AIRFLOW__API_AUTH__JWT_SECRET: ${AIRFLOW_JWT_SECRET:?set it in .env}
  AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg://airflow:${POSTGRES_PASSWORD:?set it in .env}@postgres/airflow
  AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
  AIRFLOW__CELERY__WORKER_CONCURRENCY: "2"
  AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL: "300"

x-airflow: &airflow
  <<: *rotwin
  environment: *airflow-settings
  volumes:
    - ${PLANTS_DIR:?set it in .env}:/plants
    - logs:/airflow/logs
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }

x-check: &check
  interval: 60s
  timeout: 30s
  retries: 3
  start_period: 90s

services:
  postgres:
    image: postgres:15
    user: postgres
    restart: unless-stopped
    environment:
      POSTGRES_USER: airflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      <<: *check
      interval: 10s
      test: [CMD, pg_isready, --host=127.0.0.1, --username=airflow]

  redis:
    image: redis:7.0
    user: redis
    restart: unless-stopped
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    command:
      - sh
      - -c
      - umask 077 && echo "requirepass $$REDISCLI_AUTH" > /tmp/redis.conf && exec redis-server /tmp/redis.conf
    healthcheck:
      <<: *check
      interval: 10s
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]

  migrate:
    <<: *airflow
    build:
      context: ..
      dockerfile: infra/Dockerfile
    pull_policy: build
    command: [airflow, db, migrate]
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck: { disable: true }

  api-server:
    <<: *airflow
    environment:
      <<: *airflow-settings
      AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE: /airflow/passwords.json
      ADMIN_PASSWORD: ${AIRFLOW_ADMIN_PASSWORD:?set it in .env}
    command:
      - sh
      - -c
      - >-
        python -c 'import json, os; print(json.dumps({"admin": os.environ["ADMIN_PASSWORD"]}))'
        > /airflow/passwords.json && exec airflow api-server
    ports: ["127.0.0.1:8080:8080"]
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/api/v2/monitor/health')"]

  scheduler:
    <<: *airflow
    command: [airflow, scheduler, --skip-serve-logs]
    healthcheck:
      <<: *check
      test: [CMD, airflow, jobs, check, --job-type, SchedulerJob, --local]

  dag-processor:
    <<: *airflow
    command: [airflow, dag-processor]
    healthcheck:
      <<: *check
      test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob, --local]

  worker:
    <<: *airflow
    command: [airflow, celery, worker, --skip-serve-logs]
    deploy: { replicas: 2 }
    healthcheck:
      <<: *check
      test:
        - CMD-SHELL
        - celery --app airflow.providers.celery.executors.celery_executor.app inspect ping -d "celery@$$(hostname)"

  app:
    <<: *rotwin
    # No sign-in: whoever reaches the published port gets in. To let them save, add --allow-saving.
    command: [rotwin, app, "${APP_PLANT:?set it in .env}", --host, 0.0.0.0, --behind-proxy]
    volumes:
      - ${PLANTS_DIR:?set it in .env}:/plants
    # The app needs none of the other parts, so it cannot reach them.
    networks: [screens]
    ports: ["127.0.0.1:8501:8501"]
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8501/_stcore/health')"]

networks:
  screens: {}

volumes:
  postgres: {}
  logs: {}
