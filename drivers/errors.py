"""What can go wrong with an instrument. Each message says what happened and what to do."""


class InstrumentError(Exception):
    """An instrument is unreachable, or misbehaves beyond what retrying cures."""


class InstrumentBusyError(InstrumentError):
    """Another process has the instrument; the message says which."""


class UncalibratedError(InstrumentError):
    """Correction is off, or does not cover the ports and the band in use."""


class TransientError(InstrumentError):
    """A lost link, a bad reply or a changed setting: reconnecting and trying again may cure it."""
