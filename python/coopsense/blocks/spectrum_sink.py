# SPDX-License-Identifier: GPL-3.0-or-later
"""The Spectrum Sink block."""

from ..core.errors import InputError
from ..core.report import Refusal
from ..core.spectrum import Spectrum
from ..io.atomic import FilePath, check_output
from ..io.spectrum_file import save_spectrum
from .message_block import MessageBlock
from .pdu import Pdu, spectrum_from_pdu


class spectrum_sink(MessageBlock):
    """Keeps the latest spectrum from the port "spectra", and keeps files of it up to date.

    Args:
        csv_path, png_path: Replaced atomically while running, and once more at the end.
        title: Of the plot.
        interval: The least seconds between writes.
    """

    def __init__(
        self,
        csv_path: FilePath = "",
        png_path: FilePath = "",
        *,
        title: str = "",
        interval: float = 1.0,
    ) -> None:
        super().__init__("spectrum_sink", interval=interval)
        for path in filter(None, (csv_path, png_path)):
            check_output(path)
        self._csv_path, self._png_path, self._title = csv_path, png_path, title
        self._latest: Spectrum | None = None
        self._written: Spectrum | None = None
        self._complaint = ""
        self.add_input("spectra", self._on_spectrum)

    def spectrum(self) -> Spectrum | None:
        """The latest spectrum, or None before the first."""
        return self._latest

    def tick(self) -> None:
        if (spectrum := self._latest) is None or spectrum is self._written:
            return
        try:
            if self._csv_path:
                save_spectrum(spectrum, self._csv_path)
            if self._png_path:
                from ..gui.plot import save_plot

                save_plot(spectrum, self._png_path, title=self._title)
            self._written = spectrum
        except (OSError, InputError) as error:
            self._complain(f"cannot save the spectrum: {error}")

    def finish(self) -> None:
        self.tick()

    def _on_spectrum(self, pdu: Pdu) -> None:
        try:
            self._latest = spectrum_from_pdu(pdu)
        except Refusal as refusal:
            self._complain(str(refusal))

    def _complain(self, text: str) -> None:
        if text != self._complaint:
            self._complaint = text
            self.logger.error(text)
