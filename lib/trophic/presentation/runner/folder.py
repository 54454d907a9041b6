"""A results folder: one run at a time, staged out of sight, and no harm to a reader's files."""

import hashlib
import itertools
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from trophic.errors import InputError, TrophicError
from trophic.presentation.report import RESULTS

INDEX = "index.html"
_MANIFEST = "trophic-files.json"
_LOCK = ".trophic.lock"
_STAGE = ".trophic-stage"


class ResultsFolder:
    """Write under `stage`, laid out as the folder should be, then `publish`. Get one from `open_folder`.

    A manifest holds the digest of each file that trophic wrote. Only a file that still matches it is
    ever replaced or removed.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.stage = path / _STAGE
        self._written = _read_manifest(path / _MANIFEST)

    def wrote(self, name: str) -> bool:
        """Whether trophic wrote a file under this relative name, even if it has been edited since."""
        return name in self._written and (self.path / name).is_file()

    def notebooks(self) -> dict[str, str]:
        """The file name of each notebook that trophic wrote beside a page, by its subfolder."""
        parts = [name.split("/") for name in self._written if name.endswith(".ipynb")]
        return {each[0]: each[1] for each in parts if len(each) == 2 and self.wrote(f"{each[0]}/{INDEX}")}

    def refuse_other_command(self, *, report: bool) -> None:
        """A report and the papers' site each have an index.html, so they cannot share a folder."""
        if self.wrote(INDEX) and (RESULTS in self._written) != report:
            raise _unusable(
                self.path, f"it holds the results of trophic {'reproduce' if report else 'report'}"
            )

    def publish(self, *, replacing: Iterable[str] = ()) -> dict[Path, Path]:
        """Move the staged files in, and remove our stale ones at or under the names in `replacing`.

        A reader's file that is in the way is renamed. Returns the new path of each, by its old one.
        """
        staged = {_name(file, self.stage): file for file in _files(self.stage)}
        earlier = [_name(file, self.path) for name in replacing for file in _files(self.path / name)]
        renamed = {}
        try:
            # Pages go last, so that none points at a file that is still to come.
            for name in sorted(staged, key=lambda name: (name == INDEX, name.endswith(INDEX))):
                target, digest = self.path / name, _digest(staged[name])
                if os.path.lexists(target) and _digest(target) not in (
                    digest,
                    self._written.get(name, digest),
                ):
                    renamed[target] = target.rename(_free_name(target))
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(staged[name], target)
                self._written[name] = digest
            for name in earlier:
                if name not in staged and self._written.pop(name, None) == _digest(self.path / name):
                    (self.path / name).unlink()
        finally:
            manifest = self.stage / _MANIFEST
            manifest.write_text(json.dumps(self._written, indent=1, sort_keys=True) + "\n", encoding="utf-8")
            manifest.replace(self.path / _MANIFEST)
        return renamed


@contextmanager
def open_folder(path: Path, subfolders: Iterable[str] = ()) -> Iterator[ResultsFolder]:
    """Take `path` for one run that will write `subfolders` and an index, or say at once why it cannot."""
    for each in (path, *(path / name for name in subfolders)):
        if os.path.lexists(each) and not os.path.isdir(each):  # noqa: PTH112 (Path.is_dir may raise)
            raise _unusable(each, "it is not a folder")
        if os.path.lexists(each) and not os.access(each, os.W_OK | os.X_OK):
            raise _unusable(each, "permission denied")
    lock = filelock.FileLock(path / _LOCK, timeout=0)
    try:
        path.mkdir(parents=True, exist_ok=True)
        _refuse_foreign_index(path)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"another run is writing to {path}; wait for it, or choose another --out") from None
    except OSError as error:
        raise _unusable(path, str(error.strerror).lower()) from None
    try:
        folder = ResultsFolder(path)
        shutil.rmtree(folder.stage, ignore_errors=True)  # left by a run that was killed outright
        folder.stage.mkdir()
        yield folder
    except OSError as error:
        raise TrophicError(f"cannot write the results to {path}: {error}") from None
    finally:
        shutil.rmtree(path / _STAGE, ignore_errors=True)
        lock.release()


def refuse_to_disturb(file: Path, path: Path, names: Iterable[str]) -> None:
    """Refuse the folder `path` if a run that writes `names` there could move or remove `file`."""
    for name in (*names, _MANIFEST, _LOCK, _STAGE):
        for place in {file.absolute(), *file.absolute().parents, file.resolve(), *file.resolve().parents}:
            with suppress(OSError):
                if place.samefile(path / name):
                    raise _unusable(path, f"{file} is where the results would go")


def _unusable(path: Path, reason: str) -> InputError:
    return InputError(f"cannot write to {path}: {reason}; choose another --out")


def _refuse_foreign_index(path: Path) -> None:
    if os.path.lexists(path / INDEX) and INDEX not in _read_manifest(path / _MANIFEST):
        raise InputError(f"trophic did not write {path / INDEX}; move it, or choose another --out")


def _read_manifest(path: Path) -> dict[str, str]:
    try:
        return dict(json.loads(path.read_bytes()))
    except FileNotFoundError:
        return {}
    except (ValueError, TypeError):
        raise InputError(f"{path} is damaged; choose another --out") from None


def _files(path: Path) -> list[Path]:
    return [file for file in (path, *path.rglob("*")) if file.is_file()]


def _name(file: Path, root: Path) -> str:
    return file.relative_to(root).as_posix()


def _digest(path: Path) -> str:
    """Empty for a link or a folder, which trophic never writes."""
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() and not path.is_symlink() else ""


def _free_name(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}.yours-{count}{path.suffix}") for count in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))
