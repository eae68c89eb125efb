# SPDX-License-Identifier: GPL-3.0-or-later
"""From device arguments to an open SoapySDR device, or to the reason why there is none."""

from typing import Any

from ..core.errors import InputError, Warn
from ..installation.checks import LOCAL_DRIVERS
from .drivers import DRIVERS, Arguments, Driver
from .settings import RadioError

_NEW_SERIAL = "plug in one at a time, run `rtl_eeprom -s 00000002` or the like, and replug it"


def soapy() -> Any:
    try:
        import SoapySDR
    except ImportError:
        raise ImportError(
            "radios need SoapySDR's Python module: install python3-soapysdr"
        ) from None
    return SoapySDR


def find_radio(device: str, warn: Warn) -> Arguments:
    """The arguments that name exactly the radio which `device` means."""
    wanted = _parse(device)
    found = _enumerate(wanted)
    # Only recent drivers know `index`. The others ignore it, and match all their radios.
    place = 0 if any("index" in radio for radio in found) else int(wanted.get("index", 0))
    if place >= len(found):
        raise RadioError(_no_match(device, wanted.get("driver")))
    chosen = found[place]
    if found.index(chosen) < place:
        raise RadioError(
            f"{device} cannot be opened, since its driver knows radios by serial number, and "
            f"another has the same. Found: {_listed(found)}. To tell dongles apart, {_NEW_SERIAL}"
        )
    if len(found) > 1 and "index" not in wanted:
        cure = "Add its serial to choose another"
        if found.count(chosen) > 1:
            cure = f"To tell dongles with one serial apart, {_NEW_SERIAL}"
        warn(f"using the first of {len(found)} radios: {_listed(found)}. {cure}")
    return wanted | chosen


def only_radio() -> str:
    """The device arguments of the one radio that is plugged in. No network is searched."""
    found = [radio for driver in LOCAL_DRIVERS for radio in _enumerate({"driver": driver})]
    if not found:
        raise RadioError("found no radio on USB: plug one in, or give --device, FILE or --simulate")
    if len(found) > 1:
        raise InputError(f"there are {len(found)} radios: give --device, from {_listed(found)}")
    return radio_name(found[0])


def open_radio(arguments: Arguments) -> Any:
    try:
        return soapy().Device(_as_text(arguments))
    except RuntimeError as error:
        raise RadioError(
            f"cannot open the radio {radio_name(arguments)} ({error}). Close any other program "
            "that has it, and check that your user may open it (udev rules)"
        ) from None


def radio_name(arguments: Arguments) -> str:
    """'driver=rtlsdr,serial=00000001', which is also how to ask for it."""
    keys = "driver", "remote", "remote:driver", "serial"
    return ",".join(f"{key}={arguments[key]}" for key in keys if key in arguments)


def _parse(device: str) -> Arguments:
    arguments = {}
    for pair in filter(str.strip, device.split(",")):
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(
                f"the device must be pairs like driver=rtlsdr,serial=00000001, not {device!r:.80}"
            )
        arguments[key] = value
    index = arguments.get("index", "0")
    if not (index.isdecimal() and len(index) < 6):
        raise InputError(f"a radio's index counts from 0, and cannot be {index!r:.40}")
    return arguments


def _as_text(arguments: Arguments) -> str:
    """Debian 13's bindings take a dictionary for a list of devices, one for each key."""
    return ",".join(f"{key}={value}" for key, value in arguments.items() if "," not in value)


def _enumerate(arguments: Arguments) -> list[Arguments]:
    return [dict(radio) for radio in soapy().Device.enumerate(_as_text(arguments))]


def _listed(radios: list[Arguments]) -> str:
    return "; ".join(map(radio_name, radios))


def _no_match(device: str, driver: str | None) -> str:
    # Without a driver's name the others are not asked again: some of them search the network.
    if driver is None:
        return f"no radio matches {device!r}: name its driver, as in driver=rtlsdr"
    if driver not in (installed := _installed_drivers()):
        package = DRIVERS.get(driver, Driver()).package or "the radio's SoapySDR module"
        return (
            f"SoapySDR has no driver {driver!r}: install {package}. "
            f"Installed: {', '.join(installed) or 'none'}"
        )
    if others := _enumerate({"driver": driver}):
        return f"no radio matches {device!r}. Found: {_listed(others)}"
    return (
        f"the driver {driver} finds no radio: plug it in, "
        "and check that your user may open it (udev rules)"
    )


def _installed_drivers() -> list[str]:
    results = (dict(soapy().getLoaderResult(module)) for module in soapy().listModules())
    return sorted(driver for result in results for driver, error in result.items() if not error)
