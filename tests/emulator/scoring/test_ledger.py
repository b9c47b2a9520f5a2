from emulator.scoring.ledger import Ledger
from nodes import Link, Reading, SensorSpec

READING = Reading(0, 0, 0, 7)


def ledger_with_one_reading():
    ledger = Ledger(Link(sensors=(SensorSpec("a"),)))
    ledger.sampled(0, READING, 0.07)
    return ledger


def test_a_wrong_or_repeated_delivery_is_caught():
    ledger = ledger_with_one_reading()
    for reading in (Reading(0, 0, 0, 8), READING, READING):
        ledger.delivered(1, reading)
    counts = ledger.summary(2, held=[READING])
    assert (counts["delivered"], counts["unmatched"], counts["pending"]) == (1, 2, 0)


def test_a_reading_that_the_ris_loses_without_a_word_breaks_the_balance():
    counts = ledger_with_one_reading().summary(2, held=[])
    assert (counts["generated"], counts["dropped"], counts["pending"]) == (1, 0, 0)


def test_a_reading_that_was_on_the_air_during_a_reboot_counts_as_delivered():
    ledger = ledger_with_one_reading()
    ledger.released(1, READING, "reboot")
    assert ledger.summary(1, held=[])["dropped"] == 1
    ledger.delivered(2, READING)
    counts = ledger.summary(2, held=[])
    assert (counts["delivered"], counts["dropped"]) == (1, 0)
