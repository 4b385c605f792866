"""Give each secret a stand-in, which is the same wherever that secret occurs."""

import re

from pfail.inputs.masks import Mask, luhn_remainder


class StandIns:
    def __init__(self, mask: Mask) -> None:
        self._mask = mask
        self.given: dict[str, str] = {}

    def of(self, name: str, text: str) -> str:
        """The text of a field of this name, without its secrets."""
        scheme, space, rest = text.partition(" ")
        if name == "authorization" and space:
            return f"{scheme} {self._one(rest)}"
        if text and self._mask.is_secret(name, text) and name != "cookie":
            return self._one(text)
        return self._mask.replace(text, self._one)

    def is_fit_to_show(self, name: str, text: str) -> bool:
        for stand_in in self.given.values():
            text = text.replace(stand_in, "")
        return self._mask(text) == text and not (text.strip("'\"") and self._mask.is_secret(name, text))

    def _one(self, secret: str) -> str:
        """It keeps the secret's shape, so far as a form's checks tend to look at that."""
        if secret not in self.given:
            number, digits = len(self.given) + 1, re.sub("[ -]", "", secret)
            if digits.isdigit():
                self.given[secret] = _with_check_digit(f"4{number:0{max(len(digits) - 2, 1)}}")[
                    -len(digits) :
                ]
            elif re.fullmatch("[0-9a-f]{16,}", secret):
                self.given[secret] = f"{number:a>{len(secret)}}"
            else:
                self.given[secret] = f"Stand-in-{number}!"
        return self.given[secret]


def _with_check_digit(digits: str) -> str:
    return digits + str(-luhn_remainder(f"{digits}0") % 10)
