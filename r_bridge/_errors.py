"""The exceptions of the bridge."""


class RUnavailableError(ImportError):
    """R, rpy2 or an R package is missing or does not load; the message says what to install."""


class RCallError(RuntimeError):
    """A call in R stopped with an error, ran past its time limit or ended the R process."""
