import numpy as np
import pytest

from algorithms import BlockChannel
from nodes import Link, UplinkFormat
from nodes.base_station.adaptation import Outlook, RateAdapter
from nodes.base_station.deframer import Deframer
from nodes.protocol.packets import PacketWriter
from nodes.protocol.uplink import scramble

LINK = Link(subcarriers=8, uplink=UplinkFormat(blocks=8))
FASTEST = UplinkFormat(8, "none")


def outlook(snr_db, *, alike=False):
    """A strong direct link, and blocks with an antenna each or, if ``alike``, all with the same."""

    def of(blocks):
        sums = np.ones((8, blocks)) / blocks if alike else np.eye(8)[:, :blocks]
        stay = np.broadcast_to(sums + 0j, (8, 8, blocks))
        direct = np.full((8, 8), 1e4 + 0j)
        return Outlook(BlockChannel(direct, stay, 0 * stay), 10 ** (snr_db / 10), 1.0, 1.0)

    return of


def drive(adapter, frames, channel, decodes=lambda _: True, harms=lambda _: False, start=None):
    """Return the format of each frame, when the packets and the user's frames fare as told."""
    used, age = [start or adapter.choose(LINK.uplink, channel)], 0
    for _ in range(frames):
        uplink, age = used[-1], age + 1
        adapter.on_frame(uplink, harms(uplink))
        if age % uplink.frames(14) == 0:
            adapter.on_packet(uplink, decodes(uplink))
        used.append(adapter.choose(uplink, channel, at_once=False) if adapter.is_due else uplink)
        age *= used[-1] == uplink
    return used


def test_it_leaves_the_slowest_format_as_soon_as_the_csi_is_good_again():
    adapter = RateAdapter(LINK)
    slow = drive(adapter, 700, outlook(-30), decodes=lambda _: False)[-1]
    assert slow.frames(14) > 25
    assert drive(adapter, 8, outlook(20), start=slow)[-1] == FASTEST


def test_losses_that_the_csi_did_not_foresee_are_soon_forgotten():
    adapter = RateAdapter(LINK)
    last = drive(adapter, 200, outlook(10), decodes=lambda _: False)[-1]
    assert last != FASTEST
    assert drive(adapter, 400, outlook(10), start=last)[-1] == FASTEST


def test_a_format_that_fails_however_good_the_csi_is_seldom_tried():
    used = drive(RateAdapter(LINK), 1500, outlook(40), decodes=lambda f: f.code != "none")
    assert np.mean([uplink == UplinkFormat(8) for uplink in used]) > 0.7


@pytest.mark.parametrize(
    ("harmful", "least", "most"), [((), 1, 1), ((1, 2), 0, 0.05), ((1, 2, 4, 8), 0.5, 1)]
)
def test_it_gives_up_few_blocks_only_if_more_serve_the_user_better(harmful, least, most):
    channel = outlook(20, alike=True)
    used = drive(
        RateAdapter(LINK), 1400, channel, lambda f: f.blocks == 1, lambda f: f.blocks in harmful
    )
    assert least <= np.mean([uplink.blocks <= 2 for uplink in used]) <= most


def test_a_packet_that_a_new_format_cut_short_is_not_taken_for_what_was_sent(rng):
    old, deframer = UplinkFormat(8, repetition=4), Deframer()
    frames = old.encode(PacketWriter(old.size(14), 1, 1, 0).finish(), 14)
    for cut in (0, 2):
        for slot, bits in enumerate(frames):
            is_old = slot < len(frames) - cut
            sent = scramble(bits, slot) if is_old else rng.integers(2, size=bits.shape)
            believed = old if is_old else FASTEST
            packet = deframer.push(slot, 1 - 2.0 * sent, believed, [old], expect_hello=False)
        assert packet is not None
        assert len(deframer.states()) == (0 if cut else len(frames))
