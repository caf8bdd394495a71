from fdirlab.firmware_py import Event, EventKind, RedundancyManager
from fdirlab.firmware_py import interface as hw


def test_events_and_commands_have_fixed_layouts():
    assert hw.EVENT_LAYOUT.pack(*Event(EventKind.DONE, hw.B2, hw.CB | hw.C2, 2)).hex() == "040008000a00000002"
    assert hw.COMMAND_LAYOUT.pack(*hw.reprogram(hw.A, move=hw.A1)).hex() == "02000300000001"


def test_the_manager_ignores_an_event_that_it_does_not_know():
    assert RedundancyManager().handle(Event(200, 1, 2, 3)) == []
