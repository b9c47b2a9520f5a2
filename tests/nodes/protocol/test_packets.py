from hypothesis import given
from hypothesis import strategies as st

from nodes import DataPacket, Fault, Reading, UplinkFormat
from nodes.protocol.packets import PacketWriter, read_packet

counters = st.integers(0, 2**32)
records = st.one_of(
    st.builds(Fault, st.integers(0, 65_535), st.integers(1, 65_536)),
    st.builds(
        Reading,
        sensor=st.integers(0, 999),
        sequence=counters,
        sampled=st.integers(0, 2**50).map(lambda microseconds: 1000 * microseconds),
        steps=st.integers(-(2**53), 2**53),
        alarm=st.booleans(),
    ),
)


def test_the_bytes_are_as_documented():
    writer = PacketWriter(16, session=1, active=2, floor=5)
    writer.add(5, Reading(sensor=0, sequence=3, sampled=64_000, steps=-2))
    writer.add(6, Reading(sensor=0, sequence=4, sampled=65_000, steps=-1, alarm=True))
    assert writer.finish().hex(" ") == "01 02 05 02 00 06 80 01 03 03 02 02 02 02 00 00"


@given(counters, counters, counters, st.dictionaries(counters, records), st.integers(44, 300))
def test_what_fits_comes_back_exactly(session, active, floor, offered, size):
    writer = PacketWriter(size, session, active, floor)
    taken = {number: record for number, record in offered.items() if writer.add(number, record)}
    data = writer.finish()
    assert len(data) == size
    assert read_packet(data) == DataPacket(session, active, floor, taken)


@given(records, st.integers(1, 2048), st.integers(1, 64), st.integers(1, 100))
def test_any_one_record_fits_any_format(record, blocks, repetition, symbols):
    size = UplinkFormat(blocks, "convolutional", repetition).size(symbols)
    assert PacketWriter(size, 2**32, 2**32, 2**32).add(2**32 + 8192, record)


@given(st.binary(max_size=200))
def test_any_bytes_give_a_packet_or_nothing(data):
    packet = read_packet(data)
    assert packet is None or sum(packet.sizes.values()) <= len(data)


def test_a_record_that_is_cut_short_is_not_half_read():
    writer = PacketWriter(44, 1, 1, 0)
    writer.add(0, Reading(0, 0, 0, steps=10**6))
    assert read_packet(writer.finish().rstrip(b"\0")[:-1]) is None
