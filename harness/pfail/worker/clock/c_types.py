"""Change a class that is written in C, which a subclass could not stand in for."""

import gc


def replace_member(owner: type, name: str, member: object) -> None:
    (namespace,) = gc.get_referents(vars(owner))
    namespace[name] = member
    # This setter, unlike `setattr`, accepts such a class, and makes Python drop what it has cached of it.
    abstract = vars(type)["__abstractmethods__"]
    abstract.__set__(owner, frozenset())
    abstract.__delete__(owner)
