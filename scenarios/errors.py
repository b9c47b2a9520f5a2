"""The error that bad input raises."""


class InputError(ValueError):
    """Something that the user gave cannot be used.

    The message is complete by itself: it names the file, the place, the cause and the fix. The
    command line prints it and exits with status 2.

    >>> from scenarios import load_scenario
    >>> try:
    ...     load_scenario({"frames": 0})
    ... except InputError as error:
    ...     "frames" in str(error)
    True
    """
