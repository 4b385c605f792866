"""pytest's options that say how tests are run and not what they check, and the values that pfail needs."""

from typing import Any, Literal

_STEADY: dict[str, tuple[object, str]] = {
    "randomly_reorganize": (False, "--randomly-dont-reorganize"),
    "randomly_seed": (0, "--randomly-seed=0"),
    "random_order_bucket": ("default:none", "--random-order-bucket=none"),
    "random_order_seed": ("default:0", "--random-order-seed=0"),
    "hypothesis_seed": ("0", "--hypothesis-seed=0"),
    **dict.fromkeys(("lf", "failedfirst", "newfirst", "stepwise", "stepwise_skip"), (False, "--cache-clear")),
    "testmon": (False, "--no-testmon"),
    "numprocesses": (None, "--numprocesses=0"),
}
"""What would make one session differ from the next. Plain pytest is given the flag."""
_IN_THIS_PROCESS: dict[str, object] = {
    "cov_source": [],
    "dist": "no",
    "distload": False,
    "tx": [],
    "looponfail": False,
    "random_order_enabled": False,
    "maxfail": 0,
    "usepdb": False,
    "trace": False,
    "color": "no",
}


class Overruled:
    """`flags` do the same to plain pytest. `coverage` has pytest-cov's options, if it was switched on."""

    def __init__(self) -> None:
        self.flags: dict[str, None] = {}
        self.coverage: tuple[float | None, str] | None = None

    def apply(self, options: Any) -> None:
        given = vars(options)
        if given.get("cov_source") and not given.get("no_cov"):
            self.coverage = given.get("cov_fail_under"), given.get("cov_config", ".coveragerc")
        for name, (value, flag) in _STEADY.items():
            is_seeded = name.endswith("_seed") and str(given.get(name)).isdigit()
            if name in given and given[name] != value and not is_seeded:
                given[name] = value
                self.flags[flag] = None
        given.update({name: value for name, value in _IN_THIS_PROCESS.items() if name in given})

    def use_of_coverage(self) -> Literal["measured", "required"] | None:
        """It is required if plain pytest would fail for want of it, and a fault can lower it."""
        if self.coverage is None:
            return None
        least, settings = self.coverage
        if least is None:
            least = __import__("coverage").Coverage(config_file=settings).config.fail_under
        return "required" if least else "measured"
