"""Loads a driver's library, checks its ABI and opens it with its options."""

import sysconfig
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from hal._hal import ffi, lib

if TYPE_CHECKING:
    from hal.drivers.usb.bus import UsbWorker

INCLUDE = Path(__file__).parent / "include"
_BUILT_IN = Path(__file__).parent / "drivers"
_SUFFIX: str = sysconfig.get_config_var("EXT_SUFFIX")

Options = Mapping[str, str]


class DriverError(Exception):
    """A driver cannot be used, or refused a request. The message is one line, for a person."""


def c_string(value: str) -> Any:
    return ffi.new("char[]", value.replace("\0", "").encode(errors="replace"))


def from_c(characters: Any) -> str:
    """Returns a driver's text as one line, whether or not the driver ended it with a NUL."""
    raw: bytes = ffi.string(characters, len(characters))
    return " ".join(raw.decode(errors="replace").split())


def _library_path(kind: str, driver: str) -> Path:
    if "/" in driver or driver.endswith(".so"):
        return Path(driver).absolute()
    path = _BUILT_IN / f"{kind}_{driver}{_SUFFIX}"
    if not path.exists():
        libraries = _BUILT_IN.glob(f"{kind}_*{_SUFFIX}")
        names = sorted(each.name[len(kind) + 1 : -len(_SUFFIX)] for each in libraries)
        raise DriverError(
            f"there is no {kind} driver '{driver}': name one of {', '.join(names)}, "
            "or give the path of a .so file"
        )
    return path


class Driver:
    """An open driver of any kind. Use it in a `with` block, or call `close`."""

    def __init__(self, kind: str, driver: str, required: tuple[str, ...]) -> None:
        self._label = f"{kind} driver '{driver}'"
        self._context: Any = None
        self._usb: UsbWorker | None = None
        path = _library_path(kind, driver)
        # Never unloaded: a driver may leave thread-local destructors behind.
        library = lib.dlopen(bytes(path), lib.RTLD_NOW)
        if not library:
            raise self._error(ffi.string(lib.dlerror()).decode(errors="replace"))
        symbol = f"platen_{kind}_driver"
        self._ops = ffi.cast(f"platen_{kind}_ops *", lib.dlsym(library, symbol.encode()))
        if not self._ops:
            raise self._error(f"it does not export {symbol}")
        abi = getattr(lib, f"PLATEN_{kind.upper()}_ABI")
        if not 1 <= self._ops.abi <= abi:
            raise self._error(f"it was built for ABI {self._ops.abi}, and this Platen has {abi}")
        for name in ("open", "close", *required):
            if not getattr(self._ops, name):
                raise self._error(f"it has no {name} function")

    def _error(self, cause: str) -> DriverError:
        return DriverError(f"{self._label}: {cause}")

    def _open(self, options: Options, *, before: tuple[Any, ...] = (), after: Any = None) -> None:
        """Calls the driver's `open`; some kinds have an argument before or after the options."""
        strings = [(c_string(key), c_string(value)) for key, value in options.items()]
        array = ffi.new("platen_option[]", [*strings, (ffi.NULL, ffi.NULL)])
        error = ffi.new("platen_error *")
        context = self._ops.open(*before, array, *([after] if after else []), error)
        if not context:
            raise self._error(from_c(error.message) or "it could not be opened")
        self._context = context
        self._keep_alive = (strings, array, before)

    def _start_usb(self, worker: "type[UsbWorker]", options: Options) -> None:
        """Starts the half of a built-in driver that goes through pyusb, and feeds its `control`."""
        try:
            self._usb = worker(options, self._control)
        except ValueError as error:
            self.close()
            raise self._error(str(error)) from None

    @property
    def _handle(self) -> Any:
        if self._context is None:
            raise self._error("it is closed")
        return self._context

    def _control(self, command: str) -> None:
        control = self._ops.control
        if not control or control(self._handle, c_string(command)) != lib.PLATEN_OK:
            raise self._error(f"it does not take the command {command!r}")

    def close(self) -> None:
        if self._usb:
            self._usb.stop()
        context, self._context = self._context, None
        if context is not None:
            self._ops.close(context)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()
