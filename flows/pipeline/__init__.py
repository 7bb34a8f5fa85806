"""The compositions of the stages, with no Prefect."""
