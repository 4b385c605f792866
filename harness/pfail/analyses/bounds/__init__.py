"""What failure rate may be claimed after a number of tests?

`basis` finds N, μ and σ, and `curves` computes from them. `section` is the part of a run's report.
May import `measures`.
"""
