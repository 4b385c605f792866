"""How well do growth models forecast a known truth?

`debugging` plays a campaign, on real builds (`blame`) or from single faults (`replay`), and leaves a
`history`. `truth` averages those, and `scores` holds the models to them.
May import `growth`, `measures` and the engine.
"""
