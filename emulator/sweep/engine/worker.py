"""A local worker process: pickled tasks come on standard input, and outcomes go out."""

import os
import pickle
import sys
from queue import SimpleQueue
from threading import Thread

from emulator.sweep.engine.jobs import Job, execute


def serve() -> None:
    """Work until standard input ends, as it does when the parent ends in any way."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A plugin that prints or reads must not get between the two processes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tasks: SimpleQueue[tuple[Job, int]] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(requests))
        except Exception as error:
            if not isinstance(error, EOFError | pickle.UnpicklingError):
                sys.excepthook(type(error), error, error.__traceback__)
        finally:
            os._exit(0)

    Thread(target=listen, daemon=True).start()
    while True:
        outcome = execute(*tasks.get())
        sys.stdout.flush()
        try:
            pickle.dump(outcome, replies)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)


if __name__ == "__main__":
    serve()
