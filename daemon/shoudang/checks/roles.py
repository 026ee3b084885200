"""What a rule pack asks of the content files that play one role, such as `original` or `photo`."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Role:
    formats: tuple[str, ...] = ()
    """The formats allowed, such as `pdf`; empty for any."""
    compressed: bool = True
    """Whether zip, RAR and the like pass without a warning."""
    exif: bool = False
    min_pixels: int = 0
    min_sample_rate: int = 0
    """In hertz."""
    min_bit_rate: int = 0
    """In bits a second."""
