"""Work out trains side by side, in processes of their own.

A worker is `python -m twin.pipeline.workers`, spoken to through pipes. `multiprocessing` would run
the program's main script again on Windows and under Streamlit, and is refused to a daemon. A worker
only computes: its parent holds the lock and stores the results. It ends when its pipe closes.
"""

import logging
import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from time import thread_time
from typing import TypeVar

from twin.errors import SettingsError
from twin.pipeline.job import Job, Result
from twin.pipeline.step import Step

log = logging.getLogger(__name__)

MOST_PROCESSES = 3  # a worker takes 0.4 GB, and a refresh should stay under 2 GB
WORTH_STARTING_SECONDS = 10  # of work left in a step; a worker spends about two on its imports

T = TypeVar("T")
Compute = Callable[[Job, Step, str], Result]


def in_this_process(job: Job, step: Step, subject: str) -> Result:
    return step.run(job, subject)


class WorkerFailedError(BaseException):
    """The train is to be worked out again by the parent, which then reports the cause. It is no
    Exception, so that it is not taken for the step's own failure."""


class Worker:
    def __init__(self, job: Job) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if log.isEnabledFor(logging.DEBUG) else subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OMP_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._unsent: Job | None = replace(job, memo={}, by_train={})

    def compute(self, job: Job, step: Step, subject: str) -> Result:
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        try:
            requests.write(pickle.dumps((self._unsent, step, subject, job.by_train.get(subject))))
            requests.flush()
            self._unsent = None
            answer = pickle.load(answers)
        except Exception as error:  # it was killed, or the step cannot be sent
            raise WorkerFailedError from error
        if answer is None:
            raise WorkerFailedError
        result, job.by_train[subject] = answer
        return result

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError):
            self._process.communicate()


class Workers:
    """This process, and as many others as `ROTWIN_PROCESSES` leaves. Without that, there is one
    for each core, once a step proves long enough to pay for them."""

    def __init__(self, job: Job) -> None:
        self._job, self._workers = job, list[Worker]()
        given = os.environ.get("ROTWIN_PROCESSES", "").strip()
        if given and not (given.isdecimal() and int(given) > 0):
            raise SettingsError(f'ROTWIN_PROCESSES is "{given}". Give a whole number from 1.')
        cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
        self._count = int(given or min(cores, MOST_PROCESSES)) - 1
        self._worth_seconds = 0 if given else WORTH_STARTING_SECONDS

    def each(self, trains: Sequence[str], task: Callable[[str, Compute], T]) -> Iterator[T]:
        """What `task` gives for each train, in any order. It runs in several threads at once."""
        waiting, given_back, done = deque(trains), deque[str](), deque[T]()

        def drive(worker: Worker) -> None:
            for train in _drained(waiting):
                try:
                    done.append(task(train, worker.compute))
                except WorkerFailedError:
                    given_back.append(train)

        threads = ThreadPoolExecutor(self._count or 1)
        driving, seconds = list[Future[None]](), list[float]()
        try:
            for train in _drained(waiting):
                # The first trains also import and compile, so they say little of the others.
                left = min(seconds) * len(waiting) if len(seconds) > 2 else 0
                if waiting and not driving and (self._workers or left >= self._worth_seconds):
                    self._start(min(self._count, len(waiting)))
                    driving = [threads.submit(drive, worker) for worker in self._workers]
                started = thread_time()
                done.append(task(train, in_this_process))
                seconds.append(thread_time() - started)
                yield from _drained(done)
            for each in driving:
                each.result()
        except BaseException:
            waiting.clear()
            self.close()
            raise
        finally:
            threads.shutdown()
        yield from _drained(done)
        yield from (task(train, in_this_process) for train in given_back)

    def close(self) -> None:
        while self._workers:
            self._workers.pop().close()

    def _start(self, count: int) -> None:
        with suppress(OSError):  # where no process may be started, this one does it all
            while len(self._workers) < count:
                self._workers.append(Worker(self._job))


def _drained(queue: deque[T]) -> Iterator[T]:
    """Several threads may take from one queue."""
    with suppress(IndexError):
        while True:
            yield queue.popleft()


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must stay out of the answers
    requests, jobs = os.fdopen(0, "rb"), list[Job]()
    while requests.peek():
        sent, step, subject, made = pickle.load(requests)
        jobs = [sent] if sent else jobs  # it is sent only once
        job = replace(jobs[0], by_train={subject: made or {}})
        try:
            answer = pickle.dumps((step.run(job, subject), job.by_train.get(subject, {})))
        except Exception:
            answer = pickle.dumps(None)
        answers.write(answer)
        answers.flush()


if __name__ == "__main__":
    _serve()
