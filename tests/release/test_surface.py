"""The released names, arguments, flags and output keys remain. Others may join them."""

import pytest

from support import surface
from support.release import FILES, RELEASES, released

every_release = pytest.mark.parametrize("release", RELEASES)


def missing(now, then):
    return [
        f"{name}: {item}" for name, items in then.items() for item in items if item not in now.get(name, ())
    ]


def takes_every_call(now, then):
    """Whether the arguments `now` take each call that those of `then` took, with the same defaults."""
    by_name = {argument[0]: argument for argument in now}
    for place, old in enumerate(then):
        new = by_name.pop(old[0], [])
        if new[: len(old)] != old or (old[1].startswith("POSITIONAL") and now.index(new) != place):
            return False
    return all(default or kind.startswith("VAR") for _, kind, *default in by_name.values())


@every_release
def test_functions_classes_and_methods_keep_their_arguments(release):
    now = surface.signatures()
    for name, then in released(release, "signatures").items():
        assert takes_every_call(now[name], then), f"{name} took {then}, and takes {now[name]}"


@pytest.mark.parametrize(
    ("function", "kept"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, True),
        (lambda a=0, b=1: 0, True),
        (lambda a, c=2, b=1: 0, False),
        (lambda a, b=2: 0, False),
        (lambda a, b: 0, False),
        (lambda a, *, b=1: 0, False),
        (lambda a, b=1, *, c: 0, False),
        (lambda x, b=1: 0, False),
    ],
)
def test_additions_are_told_from_breaks(function, kept):
    assert takes_every_call(surface.arguments(function), surface.arguments(lambda a, b=1: 0)) == kept


@every_release
def test_classes_keep_their_attributes(release):
    assert missing(surface.attributes(), released(release, "attributes")) == []


@every_release
def test_commands_keep_their_flags(release):
    assert missing(surface.flags(), released(release, "flags")) == []


def test_outputs_keep_their_keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now = surface.output_keys(FILES / "SAT-2.sigmf-meta", FILES / "observations.csv")
    for release in RELEASES:
        assert missing(now, released(release, "output-keys")) == [], release
