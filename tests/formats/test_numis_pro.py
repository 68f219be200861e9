import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrsflow import Acquisition, InputError, Records
from mrsflow.formats.numis.pro import parse_pro
from mrsflow.simulate.numis import pro_bytes


def by_hand(second=()):
    """A file built from the format's offsets alone: one receiver, in slot 3."""

    def block(values):
        return struct.pack(f"<i{len(values)}f", 4 * len(values), *values)

    header = bytearray(1052)
    header[400:404] = "près".encode("cp1252")
    receiver = bytearray(176)
    struct.pack_into("<fii", receiver, 8, 75.0, 3, 2)
    struct.pack_into("<8i", receiver, 28, 1000, 200, 30, 4, 5, 3072, 1536, 12)
    struct.pack_into("<ii", receiver, 96, -1, 8)
    slot = (
        struct.pack("<i", 77)
        + receiver
        + block([1, 2])
        + block([3, 4, 5])
        + block(second)
        + block([])
    )
    transmitter = struct.pack("<if", 1, 2100.5) + bytes(68) + block([10, -20]) + block([])
    return bytes(header + bytes(8) + slot + bytes(4) + transmitter)


def test_fields_come_from_their_offsets():
    pro = parse_pro(by_hand(second=[6]))
    (receiver,) = pro.receivers
    assert (pro.transmit_Hz, pro.comment, list(pro.current_A)) == (2100.5, "près", [10, -20])
    assert (receiver.slot, receiver.polarity, receiver.sample_rate_Hz) == (3, -1, 9600)
    assert (receiver.loop_size_m, receiver.loop_shape, receiver.loop_turns) == (75, "eight", 2)
    assert (receiver.pulse_s, receiver.dead_time_s) == (0.04, 0.02)
    assert receiver.noise_lead_s == 5847 / 76800
    assert [*receiver.noise, *receiver.signal, *receiver.second_signal] == [1, 2, 3, 4, 5, 6]


def test_a_cut_at_any_byte_is_refused():
    data = by_hand()
    for length in range(len(data)):
        with pytest.raises(InputError, match=r"cut off|empty"):
            parse_pro(data[:length])


@pytest.mark.parametrize("claimed", [2**31 - 4, 2**23, -8, 6])
def test_an_impossible_block_length_is_refused(claimed):
    data = bytearray(by_hand())
    struct.pack_into("<i", data, 1052 + 8 + 4 + 176, claimed)
    with pytest.raises(InputError, match="noise record"):
        parse_pro(bytes(data))


@given(
    st.sets(st.integers(1, 4), min_size=1),
    st.integers(0, 40),
    st.integers(576, 620),
    st.integers(0, 99),
)
def test_round_trip(slots, noise_samples, signal_samples, seed):
    random = np.random.default_rng(seed)
    records = Records.create(
        Acquisition(sample_rate_Hz=19200, transmit_Hz=2000, pulse_s=0.04, dead_time_s=0.03, q_As=2),
        random.normal(size=(1, len(slots), signal_samples)),
        random.normal(size=(1, len(slots), noise_samples)),
        noise_lead_s=0.5,
        coil_numbers=sorted(slots),
    )
    receivers = parse_pro(pro_bytes(records, 0)).receivers
    assert [each.slot for each in receivers] == sorted(slots)
    np.testing.assert_array_equal([each.signal for each in receivers], records.signal[0])
    np.testing.assert_array_equal([each.noise for each in receivers], records.noise[0])


@given(st.lists(st.tuples(st.integers(1040, len(by_hand()) - 1), st.integers(0, 255)), max_size=6))
def test_damage_gives_a_sound_result_or_an_input_error(changes):
    data = bytearray(by_hand())
    for position, value in changes:
        data[position] = value
    try:
        pro = parse_pro(bytes(data))
    except InputError:
        return
    assert all(each.signal.size and each.sample_rate_Hz > 0 for each in pro.receivers)
