"""An engine's two ways of taking lines, as Python."""

import ctypes

WRITE_LINE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_uint32)
WRITE_PACKED = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t)


class LineSink:
    """Collects lines of `size` bytes. What `answer` returns goes back as the engine's result."""

    context = write_packed = 0

    def __init__(self, size, answer=lambda: 0):
        self.lines = []

        def write(_context, line, repeat):
            self.lines += [ctypes.string_at(line, size)] * repeat
            return answer()

        self._function = WRITE_LINE(write)
        self.write_line = ctypes.cast(self._function, ctypes.c_void_p).value


class PackedSink:
    context = write_line = 0

    def __init__(self):
        self.data = b""

        def write(_context, lines, size):
            self.data += ctypes.string_at(lines, size)
            return 0

        self._function = WRITE_PACKED(write)
        self.write_packed = ctypes.cast(self._function, ctypes.c_void_p).value
