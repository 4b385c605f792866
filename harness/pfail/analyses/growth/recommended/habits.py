"""The ways in which a failure rate may move, and how likely each is before a log is seen.

At age u, the logarithm of the rate is

    level + slope·u − fade·(e^u − 1 − u) + bend·(integrated Brownian motion) + swing·(Ornstein-Uhlenbeck)

and failures come at that rate in bursts, so that their counts are negative binomial. The level, slope and
fade are those of now. The figures below were chosen on the fixing half of benchmarks/forecast_split.py.
"""

import itertools
from dataclasses import dataclass

# The age over which a swing of the rate dies away.
SWING_LIFE = 0.3
# No rate is taken to go on rising faster than this power of time.
STEEPEST_RISE = 0.5


@dataclass(frozen=True)
class Course:
    """Normal priors on the slope and the fade, each as its mean and standard deviation."""

    slope: tuple[float, float]
    fade: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class Habit:
    """`burst` is the squared coefficient of variation that bursts add to a steady count of the whole log."""

    course: Course
    bend: float
    swing: float
    burst: float
    weight: float


_COURSES = {
    # Ever rarer faults keep failing, so the rate falls about as 1 / t.
    Course(slope=(-1.3, 0.4)): 0.75,
    # The faults run out, or testing winds down, so the rate falls exponentially.
    Course(slope=(-2.0, 2.0), fade=(2.0, 3.0)): 0.2,
    # Nothing improves.
    Course(slope=(0.0, 0.2)): 0.05,
}
_BENDS = {0.2: 1, 1.0: 1}
_SWINGS = {0.01: 3, 0.3: 3, 0.7: 3, 1.4: 1}
_BURSTS = {1e-7: 2, 0.004: 2, 0.02: 2, 0.1: 1}

HABITS = tuple(
    Habit(course, bend, swing, burst, _COURSES[course] * _BENDS[bend] * _SWINGS[swing] * _BURSTS[burst])
    for course, bend, swing, burst in itertools.product(_COURSES, _BENDS, _SWINGS, _BURSTS)
)
