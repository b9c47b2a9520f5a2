"""An exception in a part or a process reaches the caller as it was raised."""

import pytest

from emulator import Emulation, Parts, run


class Diverged(Exception):
    def __init__(self, value, step):
        super().__init__(f"diverged at {value}, step {step}")


class Worded(Exception):
    def __init__(self, step):
        super().__init__(f"stuck at step {step}")


@pytest.mark.parametrize("error", [Diverged(1, 2), Worded(3)])
def test_a_part_s_exception_is_the_one_that_is_raised(error):
    def optimizer(csi, **link):
        raise error

    with pytest.raises(type(error)) as caught:
        run({"frames": 5}, parts=Parts(optimizer=optimizer))
    assert caught.value is error
    assert caught.traceback[-1].name == "optimizer"


def run_nested(error, caught):
    def child(env):
        yield env.timeout("1 ms")
        raise error

    def parent(env):
        try:
            yield env.process(child(env))
        except KeyError as known:
            caught.append(known.args)

    with Emulation({"frames": 3}) as emulation:
        emulation.env.process(parent(emulation.env))
        emulation.run()


def test_a_process_can_still_catch_the_exception_of_one_that_it_waits_for():
    caught = []
    run_nested(KeyError("k"), caught)
    assert caught == [("k",)]
    with pytest.raises(Diverged):
        run_nested(Diverged(1, 2), caught)
