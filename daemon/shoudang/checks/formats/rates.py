"""A recording's sample rate and bit rate, as MediaInfo measures them."""

from __future__ import annotations

import re

from pymediainfo import MediaInfo

from shoudang.checks.formats.subject import Subject
from shoudang.errors import CannotCheck


def measure_rates(subject: Subject, *, has_video: bool = False) -> None:
    """The bit rate is that of the whole file, sound included. Raises `Refused` if it holds no track."""
    if not MediaInfo.can_parse():
        raise CannotCheck("the MediaInfo library cannot be loaded; install libmediainfo")
    with subject.parsing(), subject.source.open() as stream:
        info = MediaInfo.parse(stream)
    # MediaInfo overlooks an MPEG video of only a few frames.
    has_video = has_video or bool(info.video_tracks)
    if not (has_video or info.audio_tracks):
        raise subject.damaged("no-tracks")
    general = info.general_tracks[0]
    if any(track.encryption for track in info.tracks):
        raise subject.encrypted("own-scheme")
    if info.audio_tracks:
        subject.sample_rate = _number(info.audio_tracks[0].sampling_rate)
    subject.bit_rate = _number(general.overall_bit_rate) if has_video else 0


def _number(value: object) -> int | None:
    """MediaInfo may give several values, as `48000 / 24000`."""
    return int(found[0]) if (found := re.match(r"\d+", str(value))) else None
