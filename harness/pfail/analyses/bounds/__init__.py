"""What failure rate may be claimed after a number of tests?

`basis` finds N, μ and σ, and `curves` computes from them. `after_fixes` needs none of them, and
nor does the claim from a log. `section` is the part of a run's report. May import `growth` and `measures`.
"""
