"""Times are in bits of 100 ns."""

import copy

import pytest
from fdirlab.emulator.spacewire.characters import EEP, EOP
from fdirlab.emulator.spacewire.link import Port, State
from fdirlab.emulator.spacewire.network import Inbox, Network
from hypothesis import given, settings
from hypothesis import strategies as st


class Link:
    def __init__(self, a=None, b=None, running=True):
        self.a, self.b, self.network = a or Port(), b or Port(), Network()
        self.forward, self.back = self.network.connect(self.a, self.b)
        self.inbox = Inbox(self.b, 1000)
        self.network.run(300 * running)

    def states(self, port, bits):
        """When each state is entered."""
        entered = [(self.network.now, port.state)]
        for _ in range(bits):
            self.network.run(1)
            if port.state != entered[-1][1]:
                entered.append((self.network.now - 1, port.state))
        return entered

    def packets(self, bits):
        found = []
        for _ in range(bits // 50):
            self.network.run(50)
            found += self.inbox.take()
        return found


def test_it_starts_through_its_states_on_the_standards_timers():
    link = Link(b=Port(link_start=False), running=False)
    entered = link.states(link.b, 300)
    assert [state for _, state in entered] == list(State)
    assert [time for time, _ in entered[:3]] == [0, 64, 192]
    assert (link.a.state, link.a.credit, link.b.credit) == (State.RUN, 56, 56)


def test_two_ends_that_only_auto_start_wait_for_ever():
    link = Link(Port(link_start=False), Port(link_start=False))
    assert (link.a.state, link.b.state) == (State.READY, State.READY)


def test_with_no_answer_it_gives_up_after_12_8_microseconds_and_tries_again():
    link = Link(running=False)
    link.b.disabled = True
    assert link.states(link.a, 400)[2:] == [
        (192, State.STARTED),
        (320, State.ERROR_RESET),
        (384, State.ERROR_WAIT),
    ]
    link.b.disabled = False
    link.network.run(1000)
    assert (link.a.state, link.b.state) == (State.RUN, State.RUN)


def test_a_cut_is_noticed_in_time_and_the_other_end_learns_from_the_silence():
    link = Link()
    link.forward.cut, last_edge = True, link.forward.free_at
    time, state = link.states(link.b, 60)[1]
    assert state == State.ERROR_RESET and 7.27 <= time - last_edge <= 10
    assert (link.a.error, link.b.error) == ("disconnect", "disconnect")


def test_the_sender_waits_for_a_receiver_with_no_room_and_time_codes_still_pass():
    link = Link()
    link.a.send(bytes(range(200)))
    link.network.run(3000)
    assert (len(link.b.received), link.a.credit) == (64, 0)
    link.a.broadcast_out = 9
    assert link.packets(3000) == [(bytes(range(200)), EOP)]
    assert list(link.b.broadcasts_in) == [9] and not link.b.error


def test_a_parity_error_ends_the_packet_with_eep_and_its_rest_is_not_sent_again():
    link = Link()
    link.forward.flips = 1 << 10 * 5 + 4
    link.a.send(bytes(range(30)))
    link.a.send(b"next")
    assert link.packets(1000) == [(bytes(range(5)), EEP), (b"next", EOP)]
    assert (link.a.error, link.b.error) == ("disconnect", "parity")


def test_two_flips_in_one_character_pass_the_parity():
    link = Link()
    link.forward.flips = 0b11 << 10 + 2
    link.a.send(b"\0\0\0")
    assert link.packets(200) == [(b"\0\3\0", EOP)]


@pytest.mark.parametrize("too_much", ["characters", "credit"])
def test_credit_errors(too_much):
    link = Link()
    if too_much == "characters":
        link.a.send(bytes(100))
        link.network.run(1000)
        link.a.credit = 1
    else:
        link.a.granted = 0
    link.network.run(40)
    assert link.b.error == "credit"


def test_lost_credit_stalls_the_link_with_no_error_until_it_is_reset():
    link = Link()
    link.a.credit = 0
    link.a.send(b"stuck")
    assert link.packets(2000) == [] and link.a.state == link.b.state == State.RUN
    link.a.reset(link.network.now)
    assert link.packets(1000) == [(b"stuck", EOP)]


def test_a_full_buffer_blocks_the_restart():
    link = Link()
    link.a.send(bytes(100))
    link.network.run(1000)
    link.a.reset(link.network.now)
    assert State.RUN not in [state for _, state in link.states(link.a, 1500)]
    assert link.packets(1500) == [(bytes(64), EEP)] and link.a.state == State.RUN


@settings(max_examples=60)
@given(st.integers(1, 2**400), st.integers(0, 300))
def test_after_any_noise_it_runs_again_and_so_does_a_copy(noise, wait):
    link = Link()
    link.forward.flips = noise
    link.a.send(bytes(range(40)))
    link.network.run(wait)
    twin = copy.deepcopy(link)
    assert link.packets(1000) == twin.packets(1000)
    link.forward.flips = 0
    link.packets(1500)
    link.a.send(b"")
    link.a.send(b"good")
    assert link.packets(500)[-1] == (b"good", EOP)
