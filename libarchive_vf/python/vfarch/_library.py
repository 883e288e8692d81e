"""vfarch/c.h, as ctypes sees it. ctypes releases the interpreter's lock during each call, and a failure raises.

The structures and functions below must match the header, since nothing checks them. Options need no entry here: they
go as settings.
"""

import ctypes
import datetime
import errno
import operator
import os
import struct
import warnings
from collections.abc import Iterable, Mapping
from ctypes import CFUNCTYPE, POINTER, Structure, c_char, c_char_p, c_int32, c_int64, c_uint32, c_uint64, c_void_p
from typing import Any, TypeAlias

from . import _errors

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Paths: TypeAlias = Path | Iterable[Path]
Time: TypeAlias = float | datetime.datetime  # A number counts seconds since 1970.
Settings: TypeAlias = "ctypes.Array[c_char_p]"

NO_FOLLOW = 1
NOT_READY = -12
# vfarch_metadata: inode, size, data size, seconds, nanoseconds, mode, links, uid, gid, major and minor.
METADATA = struct.Struct("<3Qq7I36x")
# vfarch_member: type, flags, mode, nanoseconds and seconds.
MEMBER = struct.Struct("<4Iq40x")

_IO, _NOT_FOUND, _INVALID_ARGUMENT, _REFUSED = -1, -5, -6, -7
_EXCEPTIONS: dict[int, type[Exception]] = {
    -2: _errors.NotAnArchiveError, -3: _errors.DamagedError, -4: _errors.UnsupportedError,
    _INVALID_ARGUMENT: ValueError, _REFUSED: _errors.RefusedError, -8: MemoryError, -11: _errors.IncompleteError}
_KEY_ERRORS: dict[int, type[Exception]] = {
    errno.ENOKEY: _errors.LockedError, errno.EKEYREJECTED: _errors.LockedError, errno.EBADMSG: _errors.UntrustedError}

ReadCallback = CFUNCTYPE(c_int64, c_void_p, c_uint64, c_void_p, c_uint64)
ProgressCallback = CFUNCTYPE(c_int32, c_void_p, c_uint64, c_uint64)
ProblemCallback = CFUNCTYPE(None, c_void_p, c_char_p, c_char_p)
RecordCallback = CFUNCTYPE(c_int32, c_void_p, c_char_p, POINTER(c_char_p))


class CGeneration(Structure):
    _fields_ = [("number", c_uint32), ("has_date", c_uint32), ("date", c_int64), ("inodes", c_uint64),
                ("size", c_uint64), ("data_size", c_uint64), ("label", c_char_p), ("reserved", c_uint64 * 4)]


class CRequest(Structure):
    _fields_ = [("file", c_void_p), ("offset", c_uint64), ("buffer", c_char_p), ("size", c_uint64)]


class CBatch(Structure):
    _fields_ = [("bytes", POINTER(c_char)), ("offsets", POINTER(c_uint64))]


class CLine(Structure):
    _fields_ = [("path", c_char_p), ("text", POINTER(c_char)), ("size", c_uint64), ("offset", c_uint64),
                ("number", c_uint64), ("matches", POINTER(c_uint64)), ("match_count", c_uint64),
                ("is_context", c_uint32), ("first_generation", c_uint32), ("last_generation", c_uint32),
                ("has_time", c_uint32), ("time_seconds", c_int64), ("time_nanoseconds", c_uint32)]


class CObserver(Structure):
    _fields_ = [("context", c_void_p), ("progress", ProgressCallback), ("problem", ProblemCallback)]


def encode(path: Path) -> bytes:
    """A name as C takes it."""
    encoded = os.fsencode(path)
    if 0 in encoded:
        raise ValueError("embedded null byte")
    return encoded


def refuse_mapping(items: object) -> None:
    if isinstance(items, Mapping):
        raise TypeError("the values of a mapping would be ignored; give a list, or write contents with vfarch.create()")


def encode_all(paths: Paths) -> list[bytes]:
    """One name or several."""
    refuse_mapping(paths)
    return [encode(paths)] if isinstance(paths, (str, bytes, os.PathLike)) else [encode(path) for path in paths]


def settings(**options: Any) -> Settings:
    """Keywords as the library takes options. None, False and "" leave one out, and a list repeats it."""
    texts = []
    for keyword, given in options.items():
        name = b"force" if keyword == "overwrite" else keyword.replace("_", "-").encode()
        refuse_mapping(given)
        if given is True:
            texts.append(name)
        elif isinstance(given, Iterable) and not isinstance(given, (str, bytes, os.PathLike)):
            texts += [name + b"=" + _text_of(one) for one in given]
        elif given is not None and given is not False and (text := _text_of(given)):
            texts.append(name + b"=" + text)
    return (c_char_p * (len(texts) + 1))(*texts)


def _text_of(value: Any) -> bytes:
    if isinstance(value, datetime.datetime):
        value = value.timestamp()
    if isinstance(value, float):
        return (b"%.6f" % value).rstrip(b"0").rstrip(b".")
    return encode(value) if isinstance(value, (str, bytes, os.PathLike)) else b"%d" % operator.index(value)


def unsigned(name: str, value: int, bits: int = 63) -> int:
    """ctypes would wrap a number that does not fit."""
    value = operator.index(value)
    if value >> bits:
        raise ValueError(f"{name} is out of range: {value}")
    return value


def _check(result: int, function: object = None, arguments: object = None) -> int:
    if result >= 0 or result == NOT_READY:
        return result
    message, number = os.fsdecode(lib.vfarch_last_error()), lib.vfarch_last_errno()
    if number == errno.EREMOTEIO:
        raise _errors.RemoteError(message)
    if result == _REFUSED and number in _KEY_ERRORS:
        raise _KEY_ERRORS[number](message)
    if number and result in (_IO, _NOT_FOUND, _INVALID_ARGUMENT, _REFUSED):
        raise OSError(number, message)  # It becomes the subclass for that number.
    raise _EXCEPTIONS.get(result, _errors.Error)(message)


def _warn_and_check(result: int, function: object, arguments: object) -> int:
    if text := lib.vfarch_last_warning():
        warnings.warn(os.fsdecode(text), _errors.ArchiveWarning)
    return _check(result)


def _load() -> ctypes.CDLL:
    """A wheel has the library in the package's folder. A build and Debian's package have a link to it there."""
    folder = os.path.dirname(__file__)
    for name in os.listdir(folder):
        if name.startswith("libarchive_vf.so"):
            return ctypes.CDLL(os.path.join(folder, name))
    raise ImportError(f"{folder} has no libarchive_vf; install the package with pip, or put a build's python/ folder "
                      "on PYTHONPATH")


def _declare() -> None:
    pointer, text, u32, u64 = c_void_p, c_char_p, c_uint32, c_uint64
    for name, check, result, *arguments in [
        ("version", None, text),
        ("last_error", None, text),
        ("last_errno", None, c_int32),
        ("last_warning", None, text),
        ("set_stop_flag", None, None, pointer),
        ("open_with", _warn_and_check, c_int32, text, pointer, pointer),
        ("open_callback_with", _warn_and_check, c_int32, text, u64, ReadCallback, pointer, pointer, pointer),
        ("reopen_with", _check, c_int32, pointer, pointer, pointer),
        ("close", None, None, pointer),
        ("name", None, text, pointer),
        ("generation_count", _check, c_int64, pointer),
        ("get_generation", _check, c_int32, pointer, u32, pointer),
        ("stat", _check, c_int32, pointer, text, u32, pointer),
        ("read_directory", _check, c_int64, pointer, text, u64, pointer, u64, pointer, u64),
        ("read_link", _check, c_int64, pointer, text, pointer, u64),
        ("list_attributes", _check, c_int64, pointer, text, u32, pointer, u64),
        ("get_attribute", _check, c_int64, pointer, text, u32, text, pointer, u64),
        ("open_file", _check, c_int32, pointer, text, pointer),
        ("close_file", None, None, pointer),
        ("file_size", None, c_int64, pointer),
        ("read", _check, c_int64, pointer, u64, pointer, u64),
        ("read_file", _check, c_int64, pointer, text, text, u64),
        ("read_many", _check, c_int32, pointer, u64, u32),
        ("line_offset", _check, c_int64, pointer, text, u64),
        ("line_count", _check, c_int64, pointer),
        ("read_lines", _check, c_int32, pointer, pointer, u64, u32, pointer),
        ("read_files", _check, c_int32, pointer, pointer, u64, u32, pointer),
        ("free_batch", None, None, pointer),
        ("open_search_with", _check, c_int32, pointer, pointer, pointer),
        ("next_lines", _warn_and_check, c_int64, pointer, c_int32, pointer),
        ("close_search", None, None, pointer),
        ("count_each", _warn_and_check, c_int32, pointer, text, pointer, pointer, u64, pointer),
        ("digest", _check, c_int32, pointer, text, pointer),
        ("run", _warn_and_check, c_int32, text, pointer, pointer, pointer, RecordCallback, pointer),
        ("open_follower", _check, c_int32, pointer, text, pointer),
        ("next_addition", _warn_and_check, c_int64, pointer, c_int32, pointer),
        ("close_follower", None, None, pointer),
        ("create", _check, c_int32, text, pointer, pointer),
        ("add", _check, c_int32, pointer, text, text, text, u64),
        ("open_member", _check, c_int64, pointer, text, text),
        ("write_member", _check, c_int32, pointer, c_int64, text, u64),
        ("close_member", _check, c_int32, pointer, c_int64),
        ("commit", _warn_and_check, c_int32, pointer, pointer, RecordCallback, pointer),
        ("close_writer", None, None, pointer),
    ]:
        function = getattr(lib, f"vfarch_{name}")
        function.restype, function.argtypes = result, arguments
        if check is not None:
            function.errcheck = check


lib = _load()
_declare()
