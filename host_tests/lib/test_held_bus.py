"""The frame buffer alone: on a whole board, a push into a read would hang and not fail."""

from types import SimpleNamespace

from lone_link import load_library


def test_a_refresh_sends_nothing_on_a_held_bus_and_its_push_follows_the_release():
    sent = []
    frames = load_library().load("zonelight.frames").FrameBuffer(lambda: 0)
    push = (lambda _plan, data: sent.append(data), None, b"frame")
    frames.connect([SimpleNamespace(render=lambda *_: None, push_of=lambda _: push)])
    frames.publish([0])
    frames.hold_bus()
    frames.refresh(None)
    assert sent == []
    frames.release_bus()
    assert sent == [b"frame"]
