"""The errors that pfail raises on purpose. The command line prints them without a traceback."""


class PfailError(Exception):
    """Work that could not be done. The message gives the cause and the remedy. Exit status 1."""


class InputError(PfailError):
    """A mistake in what the user gave. The message names file, place, cause and remedy. Exit status 2."""


class InputWarning(UserWarning):
    """A guess about what the user gave. The message names file, place, guess and remedy."""
