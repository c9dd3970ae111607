# What `onwing deploy` creates on a Prefect server. Change a schedule or the pool here, and deploy again.
name: onwing

# onwing is installed where the worker runs, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /

definitions:
  pool: &pool
    name: onwing
  one_at_a_time: &one_at_a_time
    limit: 1
    collision_strategy: ENQUEUE

deployments:
  - name: nightly
    description: Loads the inbox, runs the analyses, and publishes the warehouse and the report.
    entrypoint: flows.nightly.nightly
    parameters:
      project_dir: "{{ $ONWING_PROJECT }}"
      retries: 2
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
    concurrency_limit: *one_at_a_time
    work_pool: *pool

  - name: fetch-sdr
    description: Downloads this year's and last year's SDRs from the FAA. Activate its schedule to keep them current.
    entrypoint: flows.fetch.fetch_sdr
    parameters:
      project_dir: "{{ $ONWING_PROJECT }}"
    schedules:
      - cron: "0 1 * * *"
        timezone: UTC
        active: false
    concurrency_limit: *one_at_a_time
    work_pool: *pool

  - name: backfill
    description: Runs the night for each date from start to end.
    entrypoint: flows.backfill.backfill
    parameters:
      project_dir: "{{ $ONWING_PROJECT }}"
    concurrency_limit: *one_at_a_time
    work_pool: *pool
