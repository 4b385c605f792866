"""Stands in for real use: it prices one day's orders, which are made up."""

import random

from postage.rates import quote

GOODS = [(450, 100), (1250, 250), (1900, 400), (2500, 1000), (3900, 2600), (8900, 7500)]

day = random.Random(1)
total = 0
for _ in range(800):
    items = day.choices(GOODS, [30, 30, 20, 12, 6, 2], k=day.choice([1, 1, 2, 2, 3, 5]))
    (country,) = day.choices(["DE", "AT", "NL", "FR", "US"], [70, 14, 8, 5, 3])
    total += quote(items, country, express=day.random() < 0.15)
print(f"Postage for 800 orders: {total / 100:.2f}")
