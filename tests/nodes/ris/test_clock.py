import pytest

from emulator.testing import RisBench
from nodes import ClockCorrection, Illumination, Link, RisController
from nodes.protocol.pilots import PilotPlan

LINK = Link(pilots=PilotPlan(10**9, tracking=True))
MS = 1_000_000


class Surface(list):
    put = list.append


@pytest.fixture
def lit():
    """A RIS, and a function that gives it messages and a frame and returns its clock."""
    bench, surface = RisBench(), Surface()
    ris = RisController(bench.env, LINK, surface=surface)
    ris.start()
    bench.advance()

    def lit(slot, *messages, pilots=True):
        for message in (*messages, Illumination(slot, LINK.sounding(per_element=False))):
            ris.put(message if pilots or message in messages else Illumination(slot))
        bench.advance("1 s")
        return surface[-1].clock

    return ris, lit


def test_a_correction_waits_for_pilots_and_then_catches_up(lit):
    _, lit = lit
    start = LINK.clock.start(5)
    assert lit(4, ClockCorrection(5, 300, 2e-5)).delay_at(start) == 0
    assert lit(6, pilots=False).delay_at(start) == 0
    assert lit(9).delay_at(start + MS) == pytest.approx(320)


def test_steps_add_up_and_a_rate_replaces_the_last(lit):
    _, lit = lit
    lit(0, ClockCorrection(0, 300, 2e-5))
    start = LINK.clock.start(30)
    clock = lit(30, ClockCorrection(30, -100, 1e-5))
    assert clock.delay_at(start + MS) == pytest.approx(200 + 2e-5 * start + 10)


def test_a_reboot_forgets_the_corrections_and_starts_the_clock_again(lit):
    ris, lit = lit
    lit(0, ClockCorrection(0, 300, 2e-5))
    lit(1, ClockCorrection(1, 300, 2e-5), pilots=False)
    ris.reboot(5 * MS)
    clock = lit(2, ClockCorrection(2, 300, 2e-5))
    assert (clock.booted, clock.delay_at(10**10)) == (2005 * MS, 0)
    assert lit(3) == clock
