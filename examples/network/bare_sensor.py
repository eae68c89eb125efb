# SPDX-License-Identifier: GPL-3.0-or-later
"""A sensor written from docs/wire-format.md alone, as a model for one in another language.

It measures a tone at 100.25 MHz, and sends one report to a fusion centre that it starts itself.
It writes plan.yaml and out.csv into the current folder.
"""

import cmath
import hashlib
import random
import struct
import subprocess
import time
import zlib
from pathlib import Path

import zmq

N, COSETS, BINS, BLOCKS = 7, [0, 1, 3], 16, 1000
K = (BINS - 2) // N + 2
y = [[cmath.exp(0.5j * cmath.pi * (block * N + c)) for c in COSETS] for block in range(BLOCKS)]

name, run = b"sensor-0", random.getrandbits(64)
fingerprint = hashlib.sha256(b"7:0,1,3:fixed").digest()[:8]
body = struct.pack("<I8sQQdd", 1, fingerprint, run, 0, 1e6, 100e6)
body += struct.pack("<6I", BINS, 1, K, 3, 1, len(name))
for k in range(K):
    for a in range(3):
        for b in range(3):
            total = sum(y[block][a] * y[block - k][b].conjugate() for block in range(k, BLOCKS))
            body += struct.pack("<2d", total.real, total.imag)
body += b"".join(struct.pack("<d", BLOCKS - k) for k in range(K))
energy = sum(abs(sample) ** 2 for block in y for sample in block)
body += struct.pack("<7qd", 0, 1, 0, BLOCKS, 0, 0, 3 * BLOCKS, energy)
body += struct.pack("<I", 0) + name
body += bytes(-(12 + len(body)) % 8)
now = time.time()
body += b"time" + struct.pack("<I2dQ2d", 40, now - N * BLOCKS / 1e6, now, 2, now, 0)
frame = struct.pack("<4sHHI", b"CPSN", 3, 1, len(body) + 16) + body
frame += struct.pack("<I", zlib.crc32(frame))

Path("plan.yaml").write_text("block_length: 7\ngroups: [[0, 1, 3]]\n")
command = "coopsense fuse --plan plan.yaml --bins 16 --listen tcp://:0 --duration 60 -o out.csv"
with subprocess.Popen(command.split(), stdout=subprocess.PIPE, text=True) as centre:
    url = centre.stdout.readline().split()[2]
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.rcvtimeo, socket.linger = 60_000, 0
        socket.connect(url)
        socket.send(frame)
        assert socket.recv()[12:-4] == struct.pack("<QQ", run, 0) + name + b"\n"
    centre.terminate()
    print(centre.stdout.read())

rows = [row.split(",") for row in Path("out.csv").read_text().splitlines() if row[0].isdigit()]
print("Peak at", max(rows, key=lambda row: float(row[1]))[0], "Hz")
