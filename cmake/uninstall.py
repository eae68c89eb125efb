# SPDX-License-Identifier: GPL-3.0-or-later
"""Removes the files that an install listed in its manifest. Usage: uninstall.py MANIFEST"""

import os
import shutil
import sys
from pathlib import Path


def uninstall(manifest: Path) -> None:
    if not manifest.exists():
        sys.exit(f"Nothing was installed from this build: there is no {manifest}")
    files = [
        Path(os.environ.get("DESTDIR", "") + line) for line in manifest.read_text().splitlines()
    ]
    for file in files:
        file.unlink(missing_ok=True)
    for folder in {file.parent for file in files if file.suffix == ".py"}:
        shutil.rmtree(folder / "__pycache__", ignore_errors=True)
    # An empty folder left behind would still import. Shared ones, such as bin, stay.
    for folder in sorted({folder for file in files for folder in file.parents}, reverse=True):
        ours = "coopsense" in str(folder) or "gnuradio" in folder.parts
        if ours and folder.is_dir() and not folder.is_symlink() and not any(folder.iterdir()):
            folder.rmdir()
    print(f"Removed {len(files)} files")


if __name__ == "__main__":
    try:
        uninstall(Path(sys.argv[1]))
    except OSError as error:
        sys.exit(f"Cannot uninstall: {error}. If the install needed sudo, so does this.")
