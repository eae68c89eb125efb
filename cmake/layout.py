# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells CMake where this Python and GNU Radio Companion look. Usage: layout.py QUESTION [ARGS]"""

import os
import shlex
import site
import sys
from pathlib import Path


def among(folder: Path, folders: list[str]) -> bool:
    return folder.resolve() in [Path(entry).expanduser().resolve() for entry in folders if entry]


def block_folders() -> list[str]:
    from gnuradio import gr

    lists = [gr.prefs().get_string("grc", f"{key}_blocks_path", "") for key in ("global", "local")]
    return ":".join([*lists, os.environ.get("GRC_BLOCKS_PATH", "")]).split(":")


def python_folders() -> list[str]:
    """sys.path leaves out the folders that do not exist yet."""
    return [*sys.path[1:], *site.getsitepackages(), site.getusersitepackages()]


def python_dir(prefix: str) -> str:
    """Where packages go under `prefix`. It is always three deep, which the RPATH counts on."""
    python = f"python{sys.version_info.major}.{sys.version_info.minor}"
    usual = f"{sys.platlibdir}/{python}/site-packages"
    choices = [usual, "lib/python3/dist-packages", f"lib/{python}/dist-packages"]
    return next((dir for dir in choices if among(Path(prefix, dir), python_folders())), usual)


def default_prefix() -> str:
    """/usr/local if both Python and Companion search it. If not, GNU Radio's own prefix."""
    from gnuradio import gr

    local = "/usr/local"
    blocks = Path(local, "share/gnuradio/grc/blocks")
    if among(Path(local, python_dir(local)), python_folders()) and among(blocks, block_folders()):
        return local
    return os.path.normpath(gr.prefix())


def advice(commands: str, packages: str, blocks: str) -> str:
    """The variables to set, so that these three folders are searched."""
    searched = {
        "PATH": (commands, os.get_exec_path()),
        "PYTHONPATH": (packages, python_folders()),
        "GRC_BLOCKS_PATH": (blocks, block_folders()),
    }
    exports = [
        f"  export {name}={shlex.quote(folder)}${{{name}:+:${name}}}"
        for name, (folder, folders) in searched.items()
        if not among(Path(folder), folders)
    ]
    command = shlex.quote(os.path.join(commands, "coopsense"))
    if not exports:
        return "Installed. Check it with: coopsense doctor"
    lines = ["Installed, but not everything will be found there. Add to your shell's profile:"]
    lines += exports
    if any("export PATH=" not in line for line in exports):
        lines.append(f"Or, for Python and Companion, run once: {command} register")
    return "\n".join(lines)


if __name__ == "__main__":
    questions = {"python-dir": python_dir, "default-prefix": default_prefix, "advice": advice}
    print(questions[sys.argv[1]](*sys.argv[2:]), end="")
