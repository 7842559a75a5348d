"""Zip archives as they are downloaded. Their files are read in memory, and none is written to disk."""

import io
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO, TypeAlias

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.core.text import quoted
from monitor.formats.checks.names import Name
from monitor.formats.content import OPENING_BYTES, unpacking
from monitor.formats.exports import apple_health, polar_recorder
from monitor.formats.limits import LARGEST_FILE_BYTES
from monitor.formats.request import Request, choose_recording, find_recording, several_recordings
from monitor.storage.recordings import phone_files_among

ReadMember: TypeAlias = Callable[[IO[bytes], int, Request], Intervals]

MOST_FILES, MOST_TRIED = 50_000, 50
_NO_DATA = {".pdf", ".png", ".jpg", ".jpeg", ".gif", ".html", ".htm", ".md", ".rtf", ".docx", ".gpx", ".ini", ".db"}
_NOTES = {"readme", "info", "license", "licence"}


def is_zip(raw: bytes) -> bool:
    """Whether the bytes start as a zip archive does, even an empty one."""
    return raw.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def open_zip(raw: bytes) -> zipfile.ZipFile:
    """Open an archive, unless it is damaged or has too many files."""
    if raw.count(b"PK\x01\x02") > MOST_FILES:
        raise InputError(f"over the limit of {MOST_FILES} files in a zip archive; unpack it")
    with unpacking("zip"):
        return zipfile.ZipFile(io.BytesIO(raw))


def open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    """Open a file of an archive. It yields no more than its stated size."""
    if member.flag_bits & 1:
        raise InputError("it is protected by a password; unpack it")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # zipfile cannot bound the others.
        raise InputError("it is compressed in an unusual way; unpack it")
    return archive.open(member)


def read_archive(archive: zipfile.ZipFile, request: Request, read_member: ReadMember) -> Intervals:
    """Read the one recording in an archive, or the one that `--column` names, as FILE or FILE:COLUMN."""
    if {"mimetype", "[Content_Types].xml"} & set(archive.namelist()):
        raise InputError("this is an office document but no xlsx workbook; save it as xlsx or CSV")
    members = sorted(filter(_may_hold_data, archive.infolist()), key=lambda each: each.filename)
    if not members:
        raise InputError("this zip archive holds no data files")
    if phone_files := _phone_files(members):
        with unpacking("zip"):
            return polar_recorder.read_recording(_lines_of_each(archive, phone_files), request)
    likely = _likeliest(archive, members)
    chosen, request = _chosen(members, likely, request)
    found, refusals = _try_each(archive, [chosen] if chosen else likely, request, read_member)
    ecgs = [each for each in members if _path(each).parent.name == "electrocardiograms"]
    if not (found or chosen) and ecgs:  # Apple's export has no beat lists.
        chosen = ecgs[choose_recording([_path(each).name for each in ecgs], request.column, "ECGs and no beat lists")]
        found, refusals = _try_each(archive, [chosen], replace(request, column=None), read_member)
    if not found:
        raise InputError("; ".join(f"{name}: {why}" for name, why in list(refusals.items())[:3]))
    ((name, intervals),) = found.items()
    among = f", one of {len(members)} files" if len(members) > 1 else ""
    notes = [f"{other} was not read: {why}" for other, why in list(refusals.items())[:3]]
    description = f"{name} in a zip{among}: {intervals.description}"
    return replace(intervals, description=description, warnings=(*intervals.warnings, *notes))


def _phone_files(members: list[zipfile.ZipInfo]) -> list[zipfile.ZipInfo]:
    """Return the files of Polar Recorder, if all lie in one folder."""
    own = [each for each in members if phone_files_among([_path(each).name])]
    if len({_path(each).parent for each in own}) != 1 or sum(each.file_size for each in own) > LARGEST_FILE_BYTES:
        return []
    by_name = {_path(each).name: each for each in own}
    return [by_name[name] for name in phone_files_among(by_name)]


def _lines_of_each(archive: zipfile.ZipFile, members: list[zipfile.ZipInfo]) -> Iterator[tuple[str, Iterator[bytes]]]:
    for member in members:
        with open_member(archive, member) as stream:
            yield _path(member).name, polar_recorder.lines_of(stream)


def _path(member: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))


def _may_hold_data(member: zipfile.ZipInfo) -> bool:
    path = _path(member)
    is_hidden = any(part == "__MACOSX" for part in path.parts) or path.name.startswith((".", "~$"))
    is_document = path.suffix.lower() in _NO_DATA or path.stem.lower() in _NOTES
    return bool(path.name) and not (member.is_dir() or is_hidden or is_document)


def _likeliest(archive: zipfile.ZipFile, members: list[zipfile.ZipInfo]) -> list[zipfile.ZipInfo]:
    """Return the files most likely to hold the intervals.

    A name that says so wins, since a device's other signals lie beside its intervals, and some could pass for beats.
    """
    xml = [each for each in members if _path(each).suffix.lower() == ".xml"][:MOST_TRIED]
    if exports := [each for each in xml if apple_health.is_export(_opening(archive, each))]:
        return exports
    names = {each: Name(_path(each).stem) for each in members}
    named = [each for each, name in names.items() if name.interval_rank == 3]
    return [each for each in named if "nn" not in names[each].words] or named or members  # NN are cleaned intervals.


def _opening(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with unpacking("zip"), open_member(archive, member) as stream:
        return stream.read(OPENING_BYTES)


def _chosen(
    members: list[zipfile.ZipInfo], likely: list[zipfile.ZipInfo], request: Request
) -> tuple[zipfile.ZipInfo | None, Request]:
    """Return the file that `--column` names, if any, and the rest of the request.

    If only one file is likely, `--column` may name a column in it.
    """
    if not request.column:
        return None, request
    file, _, column = request.column.partition(":")
    for wanted, rest in ((request.column, None), (file, column or None)):
        if len(likely) > 1 and (place := find_recording([each.filename for each in likely], wanted)) is not None:
            return likely[place], replace(request, column=rest)
        for member in members:
            if _is_called(member, wanted) and sum(_is_called(each, wanted) for each in members) == 1:
                return member, replace(request, column=rest)
    if len(likely) > 1:
        raise several_recordings([each.filename for each in likely], "files", request.column)
    return None, request


def _is_called(member: zipfile.ZipInfo, wanted: str) -> bool:
    return wanted.casefold() in (member.filename.casefold(), _path(member).name.casefold())


def _try_each(
    archive: zipfile.ZipFile, members: list[zipfile.ZipInfo], request: Request, read_member: ReadMember
) -> tuple[dict[str, Intervals], dict[str, str]]:
    """Return the one file that has beats, if any, and why the others have none, each by its quoted name."""
    too_many = several_recordings([each.filename for each in members], "files")
    if len(members) > MOST_TRIED or (len(members) > 1 and sum(each.file_size for each in members) > LARGEST_FILE_BYTES):
        raise too_many
    found: dict[str, Intervals] = {}
    refusals: dict[str, str] = {}
    for member in members:
        name = quoted(member.filename, 200)
        try:
            with unpacking("zip"), open_member(archive, member) as stream:
                intervals = read_member(stream, member.file_size, request)
        except InputError as error:
            refusals[name] = str(error)
            continue
        if found:
            raise too_many
        found[name] = intervals
    return found, refusals
