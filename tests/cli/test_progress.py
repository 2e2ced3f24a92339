import io
import sys
import threading

from reldsl.cli import progress


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        self.written.set()
        return super().write(text)


def test_the_clock_is_wiped_before_the_first_output(monkeypatch):
    terminal = Terminal()
    monkeypatch.setattr(sys, "stdout", terminal)
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    with progress.elapsed_time():
        terminal.written.wait(60)
        print("result")
    *_, shown, wiped, result = terminal.getvalue().split("\r")
    assert (shown[:8], wiped, result) == ("Working:", " " * len(shown), "result\n")


def test_a_pipe_gets_no_clock(monkeypatch):
    monkeypatch.setattr(sys, "stderr", pipe := io.StringIO())
    with progress.elapsed_time():
        assert sys.stderr is pipe
