"""How much a drop may ask of us. Each default lies well above real use."""

from __future__ import annotations

from dataclasses import dataclass, fields

MIB = 1 << 20
GIB = 1 << 30


@dataclass(frozen=True)
class Limits:
    entries: int = 500_000
    """Files and folders in one drop, those inside its zips included."""
    unpacked_bytes: int = 200 * GIB
    """What the zips of one drop may unpack to."""
    compression_ratio: int = 500
    """Unpacked over packed size, for a zip that unpacks to more than `ratio_floor_bytes`."""
    ratio_floor_bytes: int = 256 * MIB
    nesting: int = 8
    """Zips within zips."""
    folder_depth: int = 64
    metadata_bytes: int = 64 * MIB
    xml_depth: int = 64
    xml_nodes: int = 1_000_000
    """Elements and attributes in one metadata file."""
    findings: int = 30_000
    """Findings kept for one drop."""
    pixels: int = 400_000_000
    file_seconds: int = 600
    """Time to open one content file."""
    file_memory_bytes: int = 2 * GIB
    """Memory to open one content file."""

    @property
    def text_bytes(self) -> int:
        """Of a key-value or checksum file, whose every line costs far more memory than its bytes."""
        return max(self.metadata_bytes // 16, min(self.metadata_bytes, MIB))

    def __post_init__(self) -> None:
        if wrong := [field.name for field in fields(self) if getattr(self, field.name) < 1]:
            raise ValueError(f"{', '.join(wrong)} must be at least 1")
