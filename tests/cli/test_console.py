from types import SimpleNamespace

from diffmap.cli import console
from diffmap.core.progress import track


def test_a_long_stage_logs_its_progress_and_the_time_left(monkeypatch, capsys):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(console, "time", clock)
    with console.showing_progress():
        for label, seconds in (("Quick", 1), ("Slow", 10)):
            for _ in track(range(5), label):
                clock.now += seconds
    assert capsys.readouterr().err.splitlines() == [
        "Quick...",
        "Slow...",
        "Slow: 40%, about 30 s left",
        "Slow: 80%, about 10 s left",
    ]
