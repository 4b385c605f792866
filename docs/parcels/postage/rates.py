"""What it costs to send an order. Prices are in cents, and weights in grams."""

FREE_FROM = 5000
BANDS = [(500, 390), (2000, 590), (10_000, 990)]
EUROPE = {"AT", "BE", "FR", "NL"}


def quote(items, country, express=False):
    """`items` is a list of (price, weight)."""
    if not items:
        raise ValueError("an order needs an item")
    value = sum(price for price, _ in items)
    cost = by_weight(sum(weight for _, weight in items))
    if country in EUROPE:
        cost += 400
    elif country != "DE":
        cost = 2 * cost + 900
    elif value >= FREE_FROM:
        cost = 0
    if express:
        cost += max(500, cost // 2)
    return cost


def by_weight(grams):
    for limit, cost in BANDS:
        if grams <= limit:
            return cost
    extra_kilos = (grams - 10_000 + 999) // 1000
    return 990 + 80 * extra_kilos
