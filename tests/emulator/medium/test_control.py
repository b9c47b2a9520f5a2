from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from emulator.medium.control import ControlChannel, Loss
from emulator.testing import Bench
from nodes import Command, Feedback, Link

MS = 1_000_000


def channel(bench, jitter=0):
    options = {"latency": MS, "jitter": jitter, "loss": Loss(0, None, bench.rng), "rng": bench.rng}
    return bench.add(ControlChannel, "control", receivers=[bench.capture("ris")], **options)


@pytest.mark.parametrize(("burst", "run"), [(None, 1 / 0.7), (5, 5)])
def test_losses_have_their_rate_and_run_length(burst, run, rng):
    loss = Loss(0.3, burst, rng)
    lost = [loss.is_lost() for _ in range(100_000)]
    assert np.mean(lost) == pytest.approx(0.3, abs=0.01)
    assert np.mean([len(list(g)) for hit, g in groupby(lost) if hit]) == pytest.approx(
        run, rel=0.04
    )


@pytest.mark.parametrize(("phase_bits", "bits"), [(None, 160 + 80 * 16), (2, 160 + 80 * 2)])
def test_messages_leave_one_after_another_at_the_bit_rate(phase_bits, bits):
    bench = Bench(Link(phase_bits=phase_bits))
    control = channel(bench)
    for activation in (0, 1):
        control.put(Command(1, activation, bench.link.default))
    bench.advance("10 ms")
    arrivals = [entry.time for entry in bench.transcript.find(Command)]
    assert arrivals == [MS + 1000 * bits, MS + 2000 * bits]


def test_jitter_reorders_messages_and_loses_none():
    bench = Bench()
    control = channel(bench, jitter=5 * MS)
    for base in range(20):
        control.put(Feedback(base))
    bench.advance("10 ms")
    order = [feedback.base for feedback in bench.transcript.messages(Feedback)]
    assert order != sorted(order) == list(range(20))


def test_an_outage_takes_a_message_that_is_on_its_way():
    bench = Bench()
    control = channel(bench)
    control.put(Feedback(0))
    bench.advance("0.5 ms")
    control.outages = 1
    bench.advance("5 ms")
    bench.transcript.assert_never(Feedback)
    assert control.counts["lost"] == 1


def test_a_message_that_is_sent_in_an_outage_does_not_arrive_after_it():
    bench = Bench()
    control = channel(bench)
    control.outages = 1
    control.put(Feedback(0))
    bench.advance("0.5 ms")
    control.outages = 0
    control.put(Feedback(1))
    bench.advance("5 ms")
    assert bench.transcript.messages(Feedback) == [Feedback(1)]
    assert control.counts == {"sent": 2, "delivered": 1, "lost": 1, "bits": 2 * 88}


def test_each_message_is_logged_and_counted():
    bench = Bench()
    control = channel(bench)
    for message in (Feedback(0), Command(1, 0, replace(bench.link.default, sequence=7))):
        control.put(message)
    bench.advance("5 ms")
    feedback, command = (
        {"id": 0, "message": "Feedback"},
        {"id": 1, "message": "Command", "sequence": 7},
    )
    logged = [
        [entry.fields for entry in bench.transcript.find(f"control_{e}")]
        for e in ("sent", "delivered")
    ]
    assert logged == [[feedback | {"bits": 88}, command | {"bits": 1440}], [feedback, command]]
    assert control.counts == {"sent": 2, "delivered": 2, "lost": 0, "bits": 1528}
