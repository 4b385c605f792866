"""What a sample without replacement says of its finite population."""

from bisect import bisect_left


def count_interval(found: int, drawn: int, population: int, level: float = 0.95) -> tuple[int, int]:
    """The fewest and most members with a trait, if `found` of the `drawn` have it.

    The interval is exact: it inverts the hypergeometric distribution's tails, as Clopper and Pearson
    (1934) did the binomial's.

    >>> count_interval(8, 10, 100), count_interval(8, 10, 10), count_interval(0, 0, 10)
    ((46, 97), (8, 8), (0, 10))
    """
    from scipy.stats import hypergeom

    tail, counts = (1 - level) / 2, range(found, population - drawn + found + 1)
    low = bisect_left(
        counts, True, key=lambda count: hypergeom.sf(found - 1, population, count, drawn) > tail
    )
    high = bisect_left(counts, True, key=lambda count: hypergeom.cdf(found, population, count, drawn) <= tail)
    return counts[low], counts[high - 1]
