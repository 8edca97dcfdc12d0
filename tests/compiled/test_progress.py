from types import SimpleNamespace

from sifa_cli.text import progress


def test_the_search_is_silent_while_compiling_and_does_not_count_that_time(monkeypatch, caplog):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def seconds():
        yield from range(1, 5)
        with progress.compiling():
            yield from range(5, 40)
            assert not caplog.messages
        yield from range(40, 50)

    ticks = seconds()

    def wait(_):
        clock.now = next(ticks, None)
        return clock.now is None

    searching = progress.Searching()
    searching._bar, searching._is_over = None, SimpleNamespace(wait=wait)
    with caplog.at_level("INFO", "sifa_cli"):
        searching._tick()
    assert caplog.messages == ["Searching for the clones: 10 s so far."]
