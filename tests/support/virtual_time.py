"""An event loop whose clock jumps whenever everything waits, and threads that run in step with it."""

import asyncio
import random
import selectors
import sys
import threading

from ledd.ports.clock import Clock, Doorbell

UNIX_TIME_AT_ZERO = 1_800_000_000


class _JumpingSelector(selectors.DefaultSelector):
    now = 0.0

    def select(self, timeout=None):
        events = super().select(0)
        if not events and timeout is None:
            return super().select()
        if not events:
            self.now += timeout
        return events


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self._jumping = _JumpingSelector()
        super().__init__(self._jumping)

    def time(self):
        return self._jumping.now

    def jump(self, seconds):
        self._jumping.now += seconds


class _Killed(BaseException):
    pass


class _SteppedThread:
    """Runs only while the event loop waits for it, so every run of a test is the same."""

    def __init__(self, loop, name, work):
        self._loop = loop
        self._go, self._parked = threading.Lock(), threading.Lock()
        self._go.acquire()
        self._parked.acquire()
        self._timer = loop.call_soon(self._resume)
        self._killed = self._ended = False
        self.thread = threading.Thread(target=self._main, args=[work], name=name, daemon=True)
        self.thread.start()

    def _main(self, work):
        self._go.acquire()
        try:
            if not self._killed:
                work()
        except _Killed:
            pass
        finally:
            self._ended = True
            self._parked.release()

    def _resume(self):
        if not self._ended:
            self._go.release()
            self._parked.acquire()

    def wake_in(self, seconds):
        self._timer.cancel()
        if seconds is not None:
            self._timer = self._loop.call_later(seconds, self._resume)

    def park(self, seconds):
        self.wake_in(seconds)
        self._parked.release()
        self._go.acquire()
        if self._killed:
            raise _Killed

    def kill(self):
        self._killed = True
        self._timer.cancel()
        self._resume()


class _VirtualDoorbell(Doorbell):
    def __init__(self, clock):
        self._clock, self._rung, self._waiter = clock, False, None

    def ring(self):
        self._rung = True
        if self._waiter:
            self._waiter.wake_in(0)

    def wait(self, timeout_s):
        if not self._rung:
            self._waiter = self._clock.current_thread()
            self._waiter.park(timeout_s if timeout_s is None else max(timeout_s, 1e-6))
        self._rung, self._waiter = False, None


class VirtualClock(Clock):
    def __init__(self):
        self._loop = asyncio.get_running_loop()
        self._threads = {}
        self.suspended_s = 0.0
        self.unix_offset_s = UNIX_TIME_AT_ZERO
        self._tracer = None

    def interleave(self, seed, modules, chance=0.1, longest_s=0.001):
        """Has threads that start from now on lose the processor before some lines of these modules, as real ones do.

        The seed chooses the lines and how long each pause lasts. The event loop and other threads run meanwhile.
        """
        dice, files = random.Random(seed), {module.__file__ for module in modules}

        def on_line(frame, event, argument):
            if event == "line" and dice.random() < chance:
                self.sleep(dice.uniform(0, longest_s))
            return on_line

        self._tracer = lambda frame, event, argument: on_line if frame.f_code.co_filename in files else None

    def now(self):
        return self._loop.time()

    def running_s(self):
        return self.now() - self.suspended_s

    def suspend(self, seconds):
        """Nothing runs meanwhile."""
        self._loop.jump(seconds)
        self.suspended_s += seconds

    def unix_time(self):
        return self.unix_offset_s + self.now()

    def sleep(self, seconds):
        self.current_thread().park(seconds)

    def doorbell(self):
        return _VirtualDoorbell(self)

    def start_thread(self, name, work):
        def work_and_leave():
            if self._tracer:
                sys.settrace(self._tracer)
            work()
            del self._threads[threading.current_thread()]

        stepped = _SteppedThread(self._loop, name, work_and_leave)
        self._threads[stepped.thread] = stepped

    def current_thread(self):
        return self._threads[threading.current_thread()]

    def kill_threads(self):
        for stepped in list(self._threads.values()):
            stepped.kill()
        self._threads.clear()
