"""The page's "Layout" and "The fingerprint"."""

import hashlib
import json
import struct
from dataclasses import dataclass


def crc32c(data: bytes, crc: int = 0) -> int:
    crc ^= 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0x82F63B78 * (crc & 1)
    return crc ^ 0xFFFFFFFF


@dataclass
class File:
    version: int
    fingerprint: str
    group: int
    flags: int
    bits: int
    size: int
    seed: int
    images: int
    saved: int
    chunks: list[tuple[range, bytes]]  # the groups of each, and its payload
    syndromes: list[bytes]  # of each window


def read(data: bytes) -> File:
    """Split a file into its header and its chunks, and check its checksums."""
    if data[:3] != b"ERS" or data[3] not in (1, 2, 3):
        raise ValueError("not a .ers file of version 1, 2 or 3")
    rest = iter(data[10:])

    def varint() -> int:
        byte = next(rest)
        return byte & 127 | (varint() << 7 if byte & 128 else 0)

    def checked(payload: bytes, start: int) -> int:
        if (crc := crc32c(payload, start % 2**32)) != int.from_bytes(take(4), "little"):
            raise ValueError("a checksum is wrong")
        return crc

    def take(length: int) -> bytes:
        return bytes(next(rest) for _ in range(length))

    group, slices = next(rest), varint() if data[3] >= 2 else next(rest)
    flags, bits, shift = take(3)
    size, seed, images, saved = (
        varint() << shift,
        varint(),
        varint(),
        varint() if data[3] >= 2 else 0,
    )
    file = File(data[3], data[4:10].hex(), group, flags, bits, size, seed, images, saved, [], [])

    per_chunk = 2**16 if flags & 32 else 1024
    while (flags & 32 or slices > 255) and per_chunk * slices > 2**16:
        per_chunk //= 2
    groups = range(-(-images // group))
    sections: list[range | None] = [groups[i : i + per_chunk] for i in groups[::per_chunk]]
    if saved and flags & 32:
        per_chunk = 2**13
        while per_chunk * slices > 2**18:
            per_chunk //= 2
        starts = [i for i in groups[::per_chunk] if i == 0 or images - i >= per_chunk // 2]
        ends = [*starts[1:], images]
        sections = [s for a, b in zip(starts, ends, strict=True) for s in (range(a, b), None)]
    elif saved:
        chunks, most = len(sections), min(-(-10 // group), 2**16 // (2**bits - 2**bits // 50))
        windows = -(-chunks // most)
        for i in range(windows, 0, -1):
            sections.insert(i * chunks // windows, None)
    lengths = [varint() for _ in sections]
    remaining = bytes(rest)
    rest = iter(remaining)
    header = checked(data[: len(data) - len(remaining)], 0)
    for number, (section, length) in enumerate(zip(sections, lengths, strict=True)):
        payload = take(length)
        checked(payload, header + number)
        if section is None:
            file.syndromes.append(payload)
        else:
            file.chunks.append((section, payload))
    return file


def fingerprint(manifest_text: str, encoder: bytes, decoder: bytes) -> str:
    """Return that of a bundle with no external weights, and with any tensors stated in full."""
    m = json.loads(manifest_text)

    def spell(numbers: list[int]) -> str:
        return f"[{' '.join(map(str, numbers))}]"

    shape = [m["images_per_block"], *(m["image"][key] for key in ("channels", "height", "width"))]
    side = [m.get("side", {}).get(key, 0) for key in ("top", "left", "height", "width")]
    text = f"{spell(shape)} {spell(side)[1:-1]} {spell(m['slices'])}\n"
    if i := m.get("side_image"):
        text += f"side_image {i['channels']} {i['height']} {i['width']}\n"
    for role in ("source", "mean", "spread", "latent", "side", "image") if "tensors" in m else ():
        t = m["tensors"].get(role, {})
        words = [t.get(key, "") for key in ("name", "layout", "values")]
        text += f"{words[0]} {spell(t.get('shape', []))} {words[1]} {words[2]}\n"
    if scale := m.get("tensors", {}).get("spread", {}).get("scale"):
        text += f"scale {struct.pack('>d', scale).hex()}\n"
    parts = [encoder, decoder]
    if q := m.get("proposal"):
        triples = zip(q["order"], q["mean"], q["sigma"], strict=True)
        parts.insert(0, b"".join(struct.pack("<Qdd", *triple) for triple in triples))
    covered = text.encode() + b"".join(b"%d\n" % len(part) + part for part in parts)
    return hashlib.sha256(covered).hexdigest()[:12]
