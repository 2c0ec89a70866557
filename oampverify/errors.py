"""The two ways a call can fail. The command line turns them into exit statuses 2 and 3."""


class InputError(ValueError):
    """The input is wrong. The message gives the value, the cause and the remedy."""


class PrecisionError(ArithmeticError):
    """The input is fine, but the accuracy asked for was not reached."""
