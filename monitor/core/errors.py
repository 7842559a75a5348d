"""The two kinds of failure that reach the user as one line, without a traceback."""


class InputError(ValueError):
    """A file, option or value cannot be used. The message names the cause. Exit code 2."""


class RunError(RuntimeError):
    """The input was fine, but the machine or a device let us down. Exit code 1."""
