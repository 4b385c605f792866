"""Plans, schedules and audits a run, here or on Dask, and hands the results to the store.

May import `store` and all below it. It draws and prints nothing.
"""
