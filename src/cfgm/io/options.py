"""Configuration keys that say how to read and prepare the input."""

from cfgm.settings import Settings


class InputOptions(Settings):
    """Kept free of heavy imports: every command loads it."""
