"""The talking half of a printer in each language, for the far end of a transport."""

import re


class Printer:
    """Takes everything and says nothing. `say` is set by whatever carries its bytes."""

    def __init__(self):
        self.received = b""
        self.holding = False  # sheets stay inside until `release`
        self.held = []
        self.say = lambda data: None
        self._scanned = 0

    commands = rb"(?!)"

    def take(self, data):
        self.received += data
        for command in re.compile(self.commands).finditer(self.received, self._scanned):
            self._scanned = command.end()
            self.obey(command)

    def finish(self, report):
        self.held.append(report)
        if not self.holding:
            self.release()

    def release(self):
        self.holding = False
        while self.held:
            self.say(self.held.pop(0))


class PjlPrinter(Printer):
    commands = rb'@PJL INFO STATUS\r\n|@PJL EOJ (NAME="[^"]*")\r\n'
    state = b'CODE=10001\r\nDISPLAY="Ready"\r\nONLINE=TRUE\r\n\f'
    ending = b"END"

    def obey(self, command):
        if command[1]:
            self.finish(
                b"@PJL USTATUS JOB\r\n%s\r\n%s\r\nPAGES=1\r\n\f" % (self.ending, command[1])
            )
        else:
            self.say(b"@PJL INFO STATUS\r\n" + self.state)

    def show(self, code, display, online=False):
        online = str(online).upper()
        self.state = f'CODE={code}\r\nDISPLAY="{display}"\r\nONLINE={online}\r\n\f'.encode()
        self.say(b"@PJL USTATUS DEVICE\r\n" + self.state)


class ZplPrinter(Printer):
    commands = rb"~HS|~HQES|(\^XZ)"
    paper_out = paused = head_up = ribbon_out = 0
    knows_hqes = True
    silent_at_faults = False  # to ~HS, as Zebra's guide says

    def obey(self, command):
        if command[1]:
            self.finish(b"")
            return
        errors = self.paper_out | self.ribbon_out << 1 | self.head_up << 2
        if command[0] == b"~HQES":
            lines = [
                "  PRINTER STATUS      ",
                f"   ERRORS:         {errors > 0:d} 00000000 {errors:08X}",
                "   WARNINGS:       1 00000000 00000002",
            ]
            if self.knows_hqes:
                self.say("\r\n".join(["\2", "", *lines, "\3", ""]).encode())
            return
        if errors and self.silent_at_faults:
            return
        first = f"030,{self.paper_out},{self.paused},1245,000,0,0,0,000,0,0,0"
        second = f"001,0,{self.head_up},{self.ribbon_out},1,2,6,0,{len(self.held):08},1,000"
        self.say("".join(f"\2{each}\3\r\n" for each in (first, second, "1234,0")).encode())


class EscposPrinter(Printer):
    commands = rb"\x1da\x0e|(\x1dVB\0|\x1bd\x04)\x1dr\x01"
    state = b"\x14\0\0\x0f"

    def obey(self, command):
        if command[1]:
            self.finish(b"\0")
        else:
            self.say(self.state)

    def show(self, state):
        self.state = state
        self.say(state)


class TsplPrinter(Printer):
    commands = rb"\x1b!\?|(PRINT 1,1\r\n)"
    state = 0
    drawing = 0  # the questions that it answers as idle before it starts on a label

    def obey(self, command):
        if command[1]:
            self.finish(b"")
            return
        self.drawing -= bool(self.held and self.drawing)
        self.say(bytes([self.state or (0x20 if self.held and not self.drawing else 0)]))


class StarPrinter(Printer):
    """With the reports of a network model, which end in a length of two bytes."""

    commands = rb"\x1b\x06\x01|(\x1b\*rB\x17)"
    state = b"\0\0\0\0"
    counter = 31  # left by earlier receipts

    def report(self):
        counter = (self.counter & 0x18) << 2 | (self.counter & 7) << 1
        self.say(b"\x23\x86" + self.state + bytes([0, counter, 0, 0, 0]))

    def obey(self, command):
        if command[1]:
            self.finish(b"")
        else:
            self.report()

    def release(self):
        self.holding = False
        while self.held:
            self.held.pop()
            self.counter = (self.counter + 1) % 32
            self.report()

    def show(self, state):
        self.state = state
        self.report()
