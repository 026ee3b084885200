"""The inbox as one sender sees it: its own fonds' folders, with its unfinished uploads in their places."""

from __future__ import annotations

import errno
import os
import re
import stat
import time
from typing import TYPE_CHECKING, BinaryIO

from pyftpdlib.filesystems import AbstractedFS

from shoudang.reading.names import fold
from shoudang.serve.senders.porch import UNFINISHED, Porch, being_written, failure, moving

if TYPE_CHECKING:
    from shoudang.serve.senders.ftp.session import Session

DEEPEST = 32

_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


class View(AbstractedFS):  # type: ignore[misc]
    """Its paths are the client's own, made absolute. Only `inside` turns one into a path of the inbox."""

    cmd_channel: Session

    @property
    def porch(self) -> Porch:
        return Porch(self.cmd_channel.inbox.path)

    def inside(self, path: str) -> str:
        """The answer for another's fonds does not depend on whether it exists."""
        top, *below = path.strip("/").split("/")
        fonds = next((fonds for fonds in self.cmd_channel.sender.fonds if fold(fonds) == fold(top)), None)
        if fonds is None:
            raise failure(errno.EACCES, f"Use a path below /{' or /'.join(self.cmd_channel.sender.fonds)}")
        if _CONTROL.search(path) or len(below) > DEEPEST:
            raise failure(errno.EINVAL, f"A path has at most {DEEPEST} folders, and no control characters")
        return "/".join((fonds, *below))

    def below_fonds(self, path: str) -> str:
        if "/" not in (inside := self.inside(path)):
            raise failure(errno.EACCES, "That is the folder of a fonds")
        return inside

    def ftp2fs(self, path: str) -> str:
        return str(self.ftpnorm(path))

    def fs2ftp(self, path: str) -> str:
        return path

    realpath = fs2ftp

    def validpath(self, path: str) -> bool:
        return True

    def lstat(self, path: str) -> os.stat_result:
        if path == "/" or "/" not in (inside := self.inside(path)):
            inode, moment = hash(path) & 0xFFFFFFFF, time.time()
            return os.stat_result((stat.S_IFDIR | 0o755, inode, 0, 2, 0, 0, 0, moment, moment, moment))
        if found := self.porch.status(self.porch.place_of(inside) or inside):
            return found
        raise failure(errno.ENOENT)

    def _mode(self, path: str) -> int:
        try:
            return self.lstat(path).st_mode
        except OSError:
            return 0

    def isfile(self, path: str) -> bool:
        return stat.S_ISREG(self._mode(path))

    def isdir(self, path: str) -> bool:
        return stat.S_ISDIR(self._mode(path))

    def lexists(self, path: str) -> bool:
        return bool(self._mode(path))

    def getsize(self, path: str) -> int:
        return self.lstat(path).st_size

    def getmtime(self, path: str) -> float:
        return self.lstat(path).st_mtime

    def chdir(self, path: str) -> None:
        if not stat.S_ISDIR(self.lstat(path).st_mode):
            raise failure(errno.ENOTDIR)
        self.cwd = path

    def listdir(self, path: str) -> list[str]:
        if path == "/":
            return list(self.cmd_channel.sender.fonds)
        return [name for name in self.porch.names_in(self.inside(path)) if not _CONTROL.search(name)]

    def open(self, path: str, mode: str) -> BinaryIO:
        """Only for reading. `Session` opens uploads itself."""
        return self.porch.open(self._place(self.below_fonds(path)))

    def mkdir(self, path: str) -> None:
        """One that exists is no error: a client cannot know whether the intake has just taken it away."""
        self.porch.make_folders(self.inside(path))

    def rmdir(self, path: str) -> None:
        with moving:
            self.porch.erase(self._idle_folder(self.below_fonds(path)), folder=True)

    def remove(self, path: str) -> None:
        with moving:
            inside = self._idle(self.below_fonds(path))
            self.porch.give_up(self._place(inside), inside)

    def rename(self, source: str, target: str) -> None:
        porch, old, new = self.porch, self.below_fonds(source), self.below_fonds(target)
        with moving:
            if porch.is_folder(old):
                porch.shift(self._idle_folder(old), new)
            elif (place := self._place(self._idle(old))) == UNFINISHED + old:
                porch.make_folders(new.rpartition("/")[0])
                porch.shift(place, UNFINISHED + new)
            elif old != new:
                porch.hand_in(place, new)
        self.cmd_channel.wake()

    def _place(self, inside: str) -> str:
        if place := self.porch.place_of(inside):
            return place
        raise failure(errno.ENOENT)

    def _idle(self, inside: str) -> str:
        if upload := being_written.get(self.porch.inbox / inside):
            upload.take_over()
        return inside

    def _idle_folder(self, inside: str) -> str:
        if self.porch.holds_below(inside):
            raise failure(errno.EBUSY, "It holds an upload that is unfinished or queued")
        return inside

    def get_user_by_uid(self, number: int) -> str:
        return "ftp"

    get_group_by_gid = get_user_by_uid
    stat = lstat
