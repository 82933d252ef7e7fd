"""The folders beside and below a run: those that are part of it, those set aside, and those in doubt."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from bench.files.archives import HeldFile
from bench.files.listing import Files
from bench.files.locating import Folders, Located, all_sweep_names, is_set_aside
from bench.files.name_angles import has_marked_angle
from bench.files.sweep_names import Role, assign_roles, is_sweep_name, stem_of
from sequences.errors import InputError
from sequences.text import shorten

_OF_AN_EXPORT = {"calibration", "raw", "retaken", "verification"}
_EXPORTED = b"feedbench run "
_RETAKE = re.compile(
    r"(?i)re-?(?:tak|do|meas|test|run|peat|prise)|wiederhol|nachmess|(?<![a-z])(?:new|neu|again|fixed)"
)


def listed(names: Sequence[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def joined(folders: Folders, mapping: Mapping[str, str]) -> Folders:
    """Sweeps that are mapped, or in a folder for each angle, join the folder above as `45/data.s4p`."""
    keys = ["/" + key.replace("\\", "/") for key in mapping]
    below: dict[tuple[str, ...], list[str]] = {}
    for trail, files in folders.items():
        if trail:
            below.setdefault(trail[:-1], []).extend(f"{trail[-1]}/{name}" for name in _sweeps(files))
    result = {trail: dict(files) for trail, files in folders.items()}
    for trail, paths in below.items():
        own = _sweeps(folders[trail])
        mapped = [path for path in paths if any(key.endswith(f"/{path}") for key in keys)]
        if not own and len({path.partition("/")[0] for path in mapped}) < 2:
            mapped = []
        only_by_word = all(re.search("(?i)spacer|load", name) for name in own)
        for path in {*mapped, *(steps_by_folder(paths) if only_by_word else ())}:
            folder, _, name = path.partition("/")
            result[trail][path] = result[(*trail, folder)].pop(name)
    return result


def steps_by_folder(paths: Iterable[str]) -> dict[str, str]:
    """The mapping that folders of one sweep each stand for, if they are named by angle. Else it is empty."""
    split = [path.split("/") for path in paths if "/" in path and not is_set_aside(path.partition("/")[0])]
    named = {f"{folder}.s4p": f"{folder}/{name}" for folder, name in split}
    roles = {named[name]: role for name, role in _roles(list(named)).items()}
    angles = [role.angle_deg for role in roles.values() if role.kind.turned]
    # Serial numbers may rise in even steps too, but not from zero.
    are_angles = len(angles) > 1 and (0 in angles or any(map(has_marked_angle, named)))
    agree = all(roles.get(path, role) == role for path, role in _roles(list(named.values())).items())
    if len(named) < len(split) or not are_angles or not agree:
        return {}
    return {
        path: f"{'third:' * role.third}{role.angle_deg}" if role.kind.turned else role.connection
        for path, role in roles.items()
    }


def without_folders(mapping: Mapping[str, str], found: Located) -> dict[str, str]:
    """The entries that name files. Those that name a folder are for `passed_over`."""
    return {
        key: value
        for key, value in mapping.items()
        if not any(_ignores({key: value}, path) for path in (*found.others, *found.unopened))
    }


def passed_over(found: Located, mapping: Mapping[str, str], used: Sequence[str]) -> list[str]:
    """Notes on the sweeps in other folders. Raises InputError if any could belong to the run."""
    notes = []
    is_export = any(_is_exported(found.files[name]) for name in used[:1])
    for path, files in found.others.items():
        names, parts = _sweeps(files), path.split("/")
        if not names or (is_export and _OF_AN_EXPORT.intersection(parts) and _is_exported(files[names[0]])):
            continue
        # A folder with a manifest is a whole run of its own.
        aside = "run.json" in files or any(map(is_set_aside, parts)) or _ignores(mapping, path)
        is_retake = bool(_RETAKE.search(path))
        rest = {
            name: files[name]
            for name in ([] if aside else names)
            if not _is_copy(files[name], name, found) and (is_retake or not _is_other_format(name, used))
        }
        # The folder's name may give the angle.
        with_folder = {f"{parts[-1]}_{name}": file for name, file in rest.items()}
        if rest and (is_retake or found.wanted(rest) or found.wanted(with_folder)):
            raise InputError(
                f"{shorten(path, 200)} holds sweeps too ({listed(list(rest), 4)}). If they belong to this "
                "run, move them beside the others, in place of any that they retake. If not, move that "
                f'folder away, or leave it out with --map "{path}=ignore".'
            )
        notes.append(f"{shorten(path, 200)} ({listed(names, 3)})")
    unopened = [path for path in found.unopened if not _ignores(mapping, path)]
    if doubtful := [path for path in unopened if _may_hold_sweeps(path, found)]:
        raise InputError(
            f"{shorten(doubtful[0], 200)} may hold sweeps too, and cannot be searched: it is damaged, "
            f'or an archive inside an archive. Unpack it, or leave it out with --map "{doubtful[0]}=ignore".'
        )
    return [f"Folders passed over: {listed(notes, 20)}."] if notes else []


def _is_exported(file: HeldFile) -> bool:
    return _EXPORTED in file.head(200)


def _may_hold_sweeps(path: str, found: Located) -> bool:
    """By its name, or for an archive by the names in it, which stand at its end and are not compressed."""
    folder, _, name = path.rpartition("/")
    if any(map(is_set_aside, path.split("/"))) or name[:-4] == found.title:
        return False
    file = found.others.get(folder or ".", found.files).get(name)
    return bool(_RETAKE.search(path) or (file and re.search(rb"(?i)\.s[2-4]p", file.read(name)[-200_000:])))


def sweeps_elsewhere(found: Located) -> list[str]:
    return [f"{path}/{name}" for path, files in found.others.items() for name in _sweeps(files)]


def _ignores(mapping: Mapping[str, str], path: str) -> bool:
    """Whether the folder, or one above it, is mapped to `ignore`."""
    folders = (re.split(r"[/\\]", key.rstrip("/\\"))[-1] for key in mapping)
    return any(
        folder in path.split("/") and str(value).strip().lower() == "ignore"
        for folder, value in zip(folders, mapping.values(), strict=True)
    )


def _is_copy(file: HeldFile, name: str, found: Located) -> bool:
    twin = found.files.get(name)
    return twin is not None and twin.size == file.size and twin.read(name) == file.read(name)


def _is_other_format(name: str, used: Sequence[str]) -> bool:
    return not is_sweep_name(name) and stem_of(name) in map(stem_of, filter(is_sweep_name, used))


def _sweeps(files: Files) -> list[str]:
    with suppress(InputError):
        return all_sweep_names(files)
    return sorted(filter(is_sweep_name, files))


def _roles(names: list[str]) -> dict[str, Role]:
    with suppress(InputError):
        return assign_roles(names, {}, other_sweeps=names)
    return {}
