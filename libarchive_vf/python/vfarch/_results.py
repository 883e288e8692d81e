"""What the commands return. The fields are those of the library's records."""

from dataclasses import dataclass, field

from ._reader import Generation


@dataclass(frozen=True)
class Difference:
    path: str  # The root's is ".".
    change: str  # "added", "removed" or "changed".
    aspects: tuple[str, ...] = ()  # What changed, such as "content" or "mode", as in vfarch(1).


@dataclass(frozen=True)
class PackSummary:
    generation: int
    inodes: int
    input_bytes: int  # The size of the generation's regular files.
    archive_bytes: int  # The size of the whole archive.
    written_bytes: int  # Less than that after an append.
    # Beside the previous generation. Equality leaves these out, so that a summary can be spelt with the first five.
    new_files: int = field(default=0, compare=False)
    changed_files: int = field(default=0, compare=False)
    unchanged_files: int = field(default=0, compare=False)
    removed_files: int = field(default=0, compare=False)
    changed_bytes: int = field(default=0, compare=False)  # The size of the new and the changed files.
    differences: tuple[Difference, ...] = field(default=(), compare=False, repr=False)  # With `verbose`.


@dataclass(frozen=True)
class SyncSummary:
    generation: int  # That both now end with, or 0 if encryption hides it.
    archive_bytes: int
    copied_bytes: int  # The last of those, which the copy lacked.


@dataclass(frozen=True)
class SignSummary:
    generation: int  # The newest.
    signed_generation: int  # The newest that had a trusted signature before, or 0.
    adopted_bytes: int  # Those that had none, and were signed as they were found.
    written_bytes: int


@dataclass(frozen=True)
class Signature:
    key: str  # Its number, as minisign shows it.
    name: str
    generation: int
    verified: bool  # The archive was opened with that key in `trust`. Otherwise all this is a claim.


@dataclass(frozen=True)
class Index:
    name: str  # "gram", "slp" or "esp".
    bytes: int
    in_use: bool


@dataclass(frozen=True)
class LogEntry(Generation):
    """The last three fields are about the path, if one was given."""

    added_bytes: int  # By how much the archive grew.
    change: str | None  # As in Difference.
    aspects: tuple[str, ...]
    path_size: int | None


@dataclass(frozen=True)
class Verdict(Generation):
    """A generation as it was before a prune."""

    rules: tuple[str, ...]  # Why it stays, such as "daily". It goes if there is none.


@dataclass(frozen=True)
class PruneSummary:
    rewritten: bool  # False if there was nothing to drop, or too little to gain.
    old_bytes: int
    new_bytes: int  # An estimate, unless it was written.
    remaining_bytes: int  # Of dropped files, uncompressed. `purge` leaves none.
    dropped_paths: int
    verdicts: tuple[Verdict, ...] = ()
