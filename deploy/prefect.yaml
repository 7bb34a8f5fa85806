# The deployments of `dayahead serve`, for a process work pool. See docs/operation.md.
#
#   prefect work-pool create --type process dayahead
#   MARKET_CASE=/srv/dayahead/case MARKET_OUT=/srv/dayahead/results MARKET_TIMEZONE=America/Los_Angeles \
#     prefect --no-prompt deploy --all --prefect-file deploy/prefect.yaml
#   prefect worker start --pool dayahead
name: dayahead

# Entry points are modules of the installed package, so there is no code to build, push or fetch.
build: null
push: null
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /

definitions:
  pool: &pool
    name: dayahead
    job_variables:
      env:
        DO_NOT_TRACK: "1"
  market: &market
    case: "{{ $MARKET_CASE }}"
    out: "{{ $MARKET_OUT }}"

deployments:
  - name: market
    entrypoint: dayahead.flows.daily.daily_flow
    work_pool: *pool
    parameters: *market
    schedules:
      - cron: "0 10 * * *"
        timezone: "{{ $MARKET_TIMEZONE }}"
        parameters:
          wait_minutes: 150

  - name: market
    entrypoint: dayahead.flows.daily.publication_check_flow
    work_pool: *pool
    parameters: *market
    schedules:
      - cron: "0 13 * * *"
        timezone: "{{ $MARKET_TIMEZONE }}"

  - name: market
    entrypoint: dayahead.flows.backfill.backfill_flow
    work_pool: *pool
    parameters: *market

  - name: market
    entrypoint: dayahead.flows.settlement.settlement_flow
    work_pool: *pool
    parameters:
      out: "{{ $MARKET_OUT }}"

  - name: market
    entrypoint: dayahead.flows.what_if.whatif_flow
    work_pool: *pool
    parameters:
      base: "{{ $MARKET_OUT }}"
      out: "{{ $MARKET_OUT }}/whatif"
