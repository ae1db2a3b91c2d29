"""Prints its ids, then the name of each signal that arrives, until TERM has come."""
import os, signal, sys

if sys.argv[1:] == ["own-group"]:
    os.setpgid(0, 0)
# One byte arrives for each delivery, however late Python gets round to its handlers.
reader, writer = os.pipe()
os.set_blocking(writer, False)
signal.set_wakeup_fd(writer)
for name in ["HUP", "INT", "QUIT", "TERM", "USR1", "USR2", "ALRM"]:
    signal.signal(getattr(signal, "SIG" + name), lambda *_: None)
print("started", os.getpid(), flush=True)
while True:
    got = signal.Signals(os.read(reader, 1)[0])
    print("got", got.name, flush=True)
    if got == signal.SIGTERM:
        sys.exit(7)
