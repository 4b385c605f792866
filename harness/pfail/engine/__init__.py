"""Tries builds on a workload, here or on Dask, and hands the results to the store. Start at `lab`.

The workloads are `run`, `suite`, `revisions`, `combined`, `inquiries` and `errands`.
May import `store` and all below it. It draws and prints nothing.
"""
