"""What flows run on: the local server, serving, tracking, alerts and Dask."""
