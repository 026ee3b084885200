"""What can go wrong on our side. What is wrong with a package is a finding, never an exception."""


class ShoudangError(Exception):
    """A failure whose message names its cause and place, fit to show without a traceback."""


class ConfigurationError(ShoudangError):
    """The configuration, a rule pack or an argument is wrong. The message has one line per mistake."""


class CannotCheck(ShoudangError):
    """A fault of ours prevents a verdict: an I/O error, a dead scanner, a parser that keeps crashing."""


class DropChanged(CannotCheck):
    """The drop is no longer what it was when it was listed."""
