"""What cfgm raises and warns."""


class InputError(ValueError):
    """A user's mistake. The message names the file, the place and the remedy."""


class CfgmWarning(UserWarning):
    """Something about the data or the fit that the user should know."""


class RunError(RuntimeError):
    """A run could not go on, through no mistake in its input."""
