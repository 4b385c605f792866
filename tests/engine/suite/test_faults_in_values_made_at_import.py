"""Such a fault is put into the imported module where that is all it does. Here it often does more."""

SHOP = """
    import os, re

    RATE = 20
    TABLE = [("a", 1), ("b", 2)]
    DOUBLE = 2 * RATE
    PATTERN = re.compile("x+")
    UNREAD = "unread"
    PREFIX = "k:"
    SEEN = []
    ALIAS = SEEN
    PAIR = (SEEN, 5)
    os.environ["SHOP_MODE"] = "live"
    BY_NAME = 77
    LATE = 30
    late = lambda: LATE

    class Basket:
        limit = 9

    def step(size=4):
        return size

    def key(name):
        return PREFIX + name

    def look_up(name):
        return globals()[name]
"""


def test_values_that_tests_read_in_many_ways(project):
    tests = """
        import os, shop, till

        def test_table(): assert shop.TABLE[1] == ("b", 2)
        def test_derived(): assert shop.DOUBLE == 40
        def test_pattern(): assert shop.PATTERN.match("x")
        def test_attribute(): assert shop.Basket().limit == 9
        def test_default(): assert shop.step() == 4
        def test_lambda(): assert shop.late() == 30
        def test_copied(): assert shop.key("a") == till.PREFIX + "a"
        def test_outside(): assert os.environ["SHOP_MODE"] == "live"
        def test_by_name(): assert shop.look_up("BY_NAME") == 77
        def test_same(): assert shop.ALIAS is shop.SEEN is shop.PAIR[0]
    """
    project.write({"shop.py": SHOP, "till.py": "from shop import PREFIX\n", "test_a.py": tests})
    caught = {
        "table": ('"b", 2', '"b", 3'),
        "derived": ("20", "21"),
        "pattern": ("x+", "y+"),
        "attribute": ("9", "8"),
        "default": ("size=4", "size=5"),
        "lambda": ("30", "31"),
        "outside": ("live", "dead"),
        "by name": ("77", "78"),
        "equal but apart": ("ALIAS = SEEN", "ALIAS = list(SEEN)"),
    }
    missed = {"unread": ('"unread"', '""'), "copied": ("k:", "j:"), "beside a shared one": ("N, 5", "N, 6")}
    project.check(
        {name: ("shop.py", *edit) for name, edit in (caught | missed).items()},
        dict.fromkeys(caught, "caught") | dict.fromkeys(missed, "missed"),
    )


def test_an_attribute_that_is_read_from_its_classs_dict(project):
    tests = """
        import shop

        def test_limits():
            assert all(value < 10 for value in vars(shop.Basket).values() if isinstance(value, int))
    """
    project.write({"shop.py": "class Basket:\n    limit = 9\n", "test_a.py": tests})
    project.check({"limit": ("shop.py", "9", "10")}, {"limit": "caught"})
