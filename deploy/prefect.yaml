# For a Prefect server that you run already. Install codaflow where the worker runs, set
# CODAFLOW_CONFIG to the path of codaflow.toml as the worker sees it, then:
#   prefect work-pool create codaflow --type process
#   prefect deploy --all --prefect-file deploy/prefect.yaml
#   prefect worker start --pool codaflow --limit 1
name: codaflow

# The flows come with the installed package, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

definitions:
  common: &common
    tags: [codaflow]
    parameters:
      config_file: "{{ $CODAFLOW_CONFIG }}"
    work_pool:
      name: codaflow
      job_variables:
        env:
          PREFECT_FLOWS_HEARTBEAT_FREQUENCY: "30"

deployments:
  - <<: *common
    name: daily
    entrypoint: codaflow.flows.update:update
    concurrency_limit: 1
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
  - <<: *common
    name: backfill
    entrypoint: codaflow.flows.update:backfill
