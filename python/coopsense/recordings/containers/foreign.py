# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that are known not to be readable, whose headers must not be taken for samples."""

import re

from ...core.errors import InputError
from ..folders import File
from .headers import LINRAD_END

_UNPACK = "Unpack it first"
_SOX = "Convert it to WAV, for example with sox"
_EXPORT = "Export its samples as SigMF, WAV or raw I and Q"
_SAVE = "Save it again with save -v7"
_NO_SAMPLES = "Name a recording"
# A date, a time and three numbers, perhaps after a title or in UTF-16.
_SWEEP_ROW = (
    rb".{0,500}?\d\0?:\0?\d\0?\d\0?:[\d.,\0]{2,20}(?:[\"\0]*[,;\t][\"\0 ]*[\d.eE+\0]{3,40}){3}"
)

# A pattern for the first bytes, what such a file is, and what to do.
_MARKS = (
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", _UNPACK),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", _UNPACK),
    (rb"7z\xbc\xaf", "compressed with 7-Zip", _UNPACK),
    (rb"Rar!\x1a\x07", "compressed with RAR", _UNPACK),
    (rb"fLaC", "compressed with FLAC", _SOX),
    (rb"OggS\0|ID3[\2-\4]\0", "compressed sound", _SOX),
    (rb"FORM....AIF[FC]", "an AIFF file", _SOX),
    (rb"\.snd\0", "a Sun AU file", _SOX),
    (rb"caff\0\x01", "a Core Audio file", _SOX),
    (rb"riff\x2e\x91\xcf\x11", "a Wave64 file", _SOX),
    (rb"RIF[FX]....[A-Z ]{4}", "a RIFF file, but not WAV", _NO_SAMPLES),
    (rb"# Created by Octave|Octave-1-[LB]", "in Octave's own format", _SAVE),
    (rb"\x89HDF\r\n", "an HDF5 file, and not MATLAB's", _EXPORT),
    (rb"BLUE(IEEE|EEEI)", "a MIDAS BLUE file", _EXPORT),
    (rb"ZIQ[_2]", "a SatDump ZIQ file", _EXPORT),
    (rb"\{TYPE: ?SM", "a Rohde & Schwarz waveform", _EXPORT),
    (rb"RSASIQHT|<DataFile |Tektronix RSA", "a Tektronix file", _EXPORT),
    (rb"RFCAP1", "an rfcap file", _EXPORT),
    (rb"DSFH", "an Aaronia RTSA file", _EXPORT),
    (rb"[\xfc\xfd]\xff{3}.{20,2000}?" + LINRAD_END, "Linrad's, of a Perseus or SDR-14", _EXPORT),
    (rb"(\xef\xbb\xbf)?\s*<\?xml", "headed by XML of an unknown kind", _EXPORT),
    (rb"CPSN[\1-\x0f]\0", "a record of reports", "Read it with coopsense fuse --replay"),
    (_SWEEP_ROW, "a sweep log, as of rtl_power or hackrf_sweep", "Read it with coopsense history"),
    (rb"TDSm", "a LabVIEW TDMS file", _EXPORT),
    (rb"\x0c\0\0\0HEADER_START|SIMPLE  = |BACKEND = |HDR_VERSION", "a telescope's file", _EXPORT),
    (rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\n\r\r\n", "a packet capture", _EXPORT),
    (rb"\x80[\4\5]\x95.{4}\0{4}|\x80[\2\3]cnumpy", "a Python pickle", "Save it with numpy.save"),
    (rb"\x89PNG|\xff\xd8\xff.{3}(JFIF|Exif)|GIF8[79]a|%PDF-", "a picture or a PDF", _NO_SAMPLES),
    (rb".*\x07rx_time\x0c\0\0\0", "File Meta data with a damaged start", "Name the whole file"),
    (rb"\x7fELF[\1\2]", "a program", _NO_SAMPLES),
)
_NAMES = (
    (r"\.(complex|polar|real)\.[0-9]+ch\.\w+$", "part of a Rohde & Schwarz iq.tar", _EXPORT),
    (r"\.sigmf-collection$", "a SigMF collection", "Name the .sigmf-meta files that it lists"),
)


def refuse(file: File) -> None:
    found = [kind for mark, *kind in _MARKS if re.match(mark, file.head, re.DOTALL)]
    found += [kind for name, *kind in _NAMES if re.search(name, file.name, re.IGNORECASE)]
    if found:
        raise InputError("it is {}. {}".format(*found[0]))
