"""Pictures, sound and video. The video holds noise in place of frames, in a true container."""

import io
import random
import struct
import wave

from PIL import Image


def picture(kind, size=(96, 64), *, exif=False, pages=1, mode="RGB", **saving):
    image = Image.frombytes("L", (96, 64), random.Random(1).randbytes(96 * 64)).resize(size).convert(mode)
    if exif:
        tags = Image.Exif()
        tags[0x0110] = "Sample camera"
        tags.get_ifd(0x8769)[0x9003] = "2024:03:18 09:00:00"
        saving["exif"] = tags.tobytes()
    if pages > 1:
        saving |= {"save_all": True, "append_images": [image.rotate(n * 10) for n in range(1, pages)]}
    stream = io.BytesIO()
    image.save(stream, kind, **saving)
    return stream.getvalue()


def wav(rate=44100):
    stream = io.BytesIO()
    with wave.open(stream, "wb") as sound:
        sound.setparams((1, 2, rate, 0, "NONE", ""))
        sound.writeframes(random.Random(1).randbytes(4000))
    return stream.getvalue()


MP3_FRAME = 417


def mp3(rate=44100, *, frames=30, counted=False):
    """Silence at 128 kbps. With `counted`, the first frame says how many follow."""
    header = bytes([0xFF, 0xFB, 0x90 | (44100, 48000, 32000).index(rate) << 2, 0])
    length = 144 * 128_000 // rate
    count = (header + bytes(32) + b"Info" + struct.pack(">2L", 1, frames)).ljust(length, b"\0")
    return count * counted + header.ljust(length, b"\0") * frames


def _box(kind, *content):
    body = b"".join(content)
    return struct.pack(">L4s", len(body) + 8, kind) + body


def _index(media_bytes, media_at):
    """One track of one sample that lasts a tenth of a second."""
    sample = _box(b"jpeg", struct.pack(">6xH16x2H2L4xH32xHh", 1, 320, 240, 72 << 16, 72 << 16, 1, 24, -1))
    tables = _box(
        b"stbl",
        _box(b"stsd", struct.pack(">2L", 0, 1), sample),
        _box(b"stts", struct.pack(">4L", 0, 1, 1, 100)),
        _box(b"stsc", struct.pack(">5L", 0, 1, 1, 1, 1)),
        _box(b"stsz", struct.pack(">4L", 0, 0, 1, media_bytes)),
        _box(b"stco", struct.pack(">3L", 0, 1, media_at)),
    )
    media = _box(
        b"mdia",
        _box(b"mdhd", struct.pack(">12x2L4x", 1000, 100)),
        _box(b"hdlr", struct.pack(">8x4s13x", b"vide")),
        _box(b"minf", _box(b"vmhd", bytes(12)), tables),
    )
    track = _box(b"trak", _box(b"tkhd", struct.pack(">L8xL4xL52x2L", 3, 1, 100, 320 << 16, 240 << 16)), media)
    return _box(b"moov", _box(b"mvhd", struct.pack(">12x3LH70xL", 1000, 100, 1 << 16, 256, 2)), track)


def mp4(bit_rate=9_000_000, *, index_first=True):
    kind, media = _box(b"ftyp", b"isom\0\0\0\0isom"), random.Random(1).randbytes(bit_rate // 80)
    index = _index(len(media), len(kind) + 8 + len(_index(0, 0)) * index_first)
    return kind + (index + _box(b"mdat", media) if index_first else _box(b"mdat", media) + index)


def _packet(stream, ticks, data):
    time = struct.pack(">BHH", 0x21, ticks >> 14 | 1, (ticks << 1 | 1) & 0xFFFF)
    return struct.pack(">3sBH", b"\0\0\1", stream, len(data) + 5) + time + data


def mpg():
    """An MPEG-1 program stream of about a second of video and sound."""
    pack, sound = bytes.fromhex("000001ba2100010001801b91"), mp3(frames=2)
    packs = (
        pack + _packet(0xE0, t, b"\xaa" * 2000) + _packet(0xC0, t, sound) for t in range(0, 94_040, 4702)
    )
    return b"".join(packs) + b"\0\0\x01\xb9"
