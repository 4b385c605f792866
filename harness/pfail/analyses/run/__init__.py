"""How often does each fault fail, and does the PREPRO model hold? The files and report of a run.

`api`, `report` and `shown_fault` hold the public functions. `folder` writes a run's `tables`, `summary` and
`page`, and `text` words it for the terminal. May import `measures`, `bounds`, `comparison` and the engine.
"""
