# SPDX-License-Identifier: GPL-3.0-or-later
"""Writers of recordings for the tests, from the formats' specifications."""

import json
import struct

import numpy as np

DATATYPES = [
    f"{shape}{number}{order}"
    for shape in "cr"
    for number in ("f32", "f64", "i32", "i16", "u32", "u16", "i8", "u8")
    for order in (("",) if number.endswith("8") else ("_le", "_be"))
]


def signal(count=20_000, seed=1):
    """A tone at +0.2 cycles per sample in noise, on the 8-bit grid so that any format holds it."""
    noise = np.random.default_rng(seed).normal(0, 10, (count, 2)) @ [1, 1j]
    return (np.round(noise + 30 * np.exp(0.4j * np.pi * np.arange(count))) / 128).astype("c8")


def encode(samples, datatype):
    """`samples` as the bytes of a SigMF datatype. Unsigned zero is stored as 2^(bits-1)."""
    number, _, order = datatype[1:].partition("_")
    kind, bits = number[0], int(number[1:])
    samples = np.asarray(samples, complex)
    values = np.stack([samples.real, samples.imag], -1) if datatype[0] == "c" else samples.real
    if kind != "f":
        values = np.round((values + (kind == "u")) * 2.0 ** (bits - 1))
    if bits == 24:
        return b"".join(int(v).to_bytes(3, "little", signed=True) for v in values.ravel())
    return values.astype(f"{'>' if order == 'be' else '<'}{kind}{bits // 8}").tobytes()


def chunk(name, body, size=None):
    stated = len(body) if size is None else size
    return name + struct.pack("<I", stated) + body + b"\0" * (len(body) % 2)


def fmt(bits=16, coding=1, channels=2, rate=48_000, extensible=False):
    frame = channels * bits // 8
    body = struct.pack(
        "<HHIIHH", 0xFFFE if extensible else coding, channels, rate, rate * frame, frame, bits
    )
    if extensible:
        body += struct.pack("<HHII", 22, bits, 3, coding) + bytes.fromhex(
            "00001000800000aa00389b71"
        )
    return chunk(b"fmt ", body)


def riff(*chunks, mark=b"RIFF", size=None):
    return chunk(mark, b"WAVE" + b"".join(chunks), size)


def rf64(data, *after):
    sizes = chunk(b"ds64", struct.pack("<QQQI", len(data) + 72, len(data), len(data) // 4, 0))
    return riff(sizes, fmt(), chunk(b"data", data, 2**32 - 1), *after, mark=b"RF64", size=2**32 - 1)


def kiwi(data):
    pieces = (data[start : start + 2048] for start in range(0, len(data), 2048))
    return riff(fmt(), *(chunk(b"kiwi", bytes(10)) + chunk(b"data", piece) for piece in pieces))


def metadata(datatype="cf32_le", captures=({"sample_start": 0},), **fields):
    def core(mapping):
        return {f"core:{key}": value for key, value in mapping.items()}

    top = core({"datatype": datatype, "version": "1.2.0", **fields})
    return json.dumps({"global": top, "captures": [*map(core, captures)], "annotations": []})


def write(path, contents):
    path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return path


def write_pair(base, data, *arguments, **fields):
    write(base.with_suffix(".sigmf-data"), data)
    return write(base.with_suffix(".sigmf-meta"), metadata(*arguments, **fields))


def write_with_sigmf_package(base, data, datatype, channels=1):
    import sigmf

    fields = {"core:datatype": datatype, "core:sample_rate": 48e3, "core:num_channels": channels}
    made = sigmf.SigMFFile(
        data_file=write(base.with_suffix(".sigmf-data"), data), global_info=fields
    )
    made.add_capture(0, {"core:frequency": 7.1e6})
    made.tofile(base.with_suffix(".sigmf-meta"))
    return made
