"""Where units of work run: a slot for each job, on this machine or on a Dask cluster."""
