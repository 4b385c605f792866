"""What every analysis draws with. It knows of no analysis and no run.

An analysis words its answer once, as `passages`, with the formats of `numbers`. `terminal`, `markdown` and
`page` (HTML) each show any list of them. `figures` and `marks` draw, `sheets` writes CSV, and `files` writes
safely. May import `stats` and the modules at the bottom layer.
"""
