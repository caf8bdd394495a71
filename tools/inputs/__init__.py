"""Reading what users write: text, TOML, CSV and quantities, with errors that name the place."""

from .errors import InputError

__all__ = ["InputError"]
