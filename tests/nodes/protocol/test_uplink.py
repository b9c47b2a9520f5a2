import numpy as np
import pytest

from nodes import Command, Hello, Link, UplinkFormat
from nodes.protocol.uplink import decode_hello, encode_hello, hello_evidence, scramble, unscramble


def soft(bits, deviation, rng):
    return 2 * (1 - 2.0 * bits + rng.normal(0, deviation, bits.shape)) / deviation**2


def decoded_share(uplink, deviation, rng):
    packets = [rng.bytes(uplink.size(14)) for _ in range(40)]
    return np.mean(
        [uplink.decode(soft(uplink.encode(p, 14), deviation, rng)) == p for p in packets]
    )


@pytest.mark.parametrize("symbols", [1, 14, 500])
@pytest.mark.parametrize(
    "uplink", [UplinkFormat(), UplinkFormat(1, "none"), UplinkFormat(7, "convolutional", 3)]
)
def test_a_packet_survives_the_scrambler(uplink, symbols, rng):
    data = rng.bytes(uplink.size(symbols))
    frames = enumerate(uplink.encode(data, symbols))
    llr = [unscramble(1 - 2.0 * scramble(bits, slot), slot) for slot, bits in frames]
    assert uplink.decode(np.array(llr)) == data


def test_the_code_and_repetition_each_buy_robustness(rng):
    assert decoded_share(UplinkFormat(code="none"), 0.65, rng) == 0  # a raw BER of 6%
    assert decoded_share(UplinkFormat(), 0.65, rng) > 0.9
    assert decoded_share(UplinkFormat(), 1.3, rng) == 0  # 22%
    assert decoded_share(UplinkFormat(repetition=4), 1.3, rng) > 0.9


def test_noise_is_never_taken_for_a_packet(rng):
    uplink = UplinkFormat()
    assert not any(uplink.decode(rng.normal(size=(3, 14, 20))) for _ in range(200))
    assert uplink.decode(np.zeros((3, 14, 20))) is None


def test_a_hello_too_weak_for_one_frame_adds_up_over_many(rng):
    evidence = [
        hello_evidence(soft(encode_hello(Hello(3), slot, (14, 20)), 4.0, rng), slot)
        for slot in range(100, 140)
    ]
    assert decode_hello(evidence[0]) is None
    assert decode_hello(sum(evidence)) == Hello(3)


def test_a_commands_size_follows_the_elements_and_the_phase_resolution():
    def size(elements, bits):
        return Command(1, 0, Link(elements=elements).default).size(bits)

    assert size(80, 16) - size(80, 2) == 80 * 14
    assert size(100, 3) - size(80, 3) == 20 * 3
