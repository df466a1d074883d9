"""The errors that the library raises on purpose."""


class HeterosisError(Exception):
    """Base of every deliberate error. The message names the cause and the remedy."""


class InputError(HeterosisError, ValueError):
    """A file, a design or a setting cannot be used as given."""


class LimitError(InputError):
    """The input is larger than a configured limit."""


class DeviceError(HeterosisError, RuntimeError):
    """The requested device is missing, or has too little memory for the job."""


class CheckpointError(HeterosisError):
    """A checkpoint is damaged, or belongs to other data or settings."""
