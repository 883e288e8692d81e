"""What the package raises, beside the built-in exceptions.

None of these is an OSError. Much code takes that for a missing file and goes on, which would hide damage.
"""

from collections.abc import Sequence


class Error(Exception):
    """The base of vfarch's own exceptions."""

    problems: Sequence[str] = ()
    """After a pack, an extraction or a check, a message for each thing that was wrong."""


class NotAnArchiveError(Error):
    """The file is something else."""


class DamagedError(Error):
    """The archive is truncated, fails a checksum, or is malformed."""

    paths: Sequence[str] = ()
    """After a check, the paths that are damaged in any generation."""


class UnsupportedError(Error):
    """The archive needs a newer vfarch."""


class RefusedError(Error):
    """Going on would lose data or break a limit."""


class LockedError(RefusedError):
    """The archive is encrypted, and there is no key, or none that opens it."""


class UntrustedError(RefusedError):
    """No key in `trust` has signed the archive as it is."""


class RemoteError(Error):
    """The server of a URL failed or refused, or its archive changed. That is no sign of damage."""


class IncompleteError(Error):
    """A pack or an extraction went on to its end, but left out what `problems` names."""


class ArchiveWarning(UserWarning):
    """Something went wrong and the work went on, as when a damaged end makes an earlier generation open."""
