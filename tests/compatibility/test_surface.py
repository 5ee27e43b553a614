"""All that a release offered still exists. Anything may be added; a file in `released/` is never edited."""

from pathlib import Path

import pytest

from tests.compatibility.surface import PARTS, from_text

RELEASED = Path(__file__).parent / "released"


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("release", sorted(RELEASED.glob("surface-*.txt")), ids=lambda path: path.stem)
def test_nothing_that_was_released_is_gone(demo, release, part):
    released, offered = from_text(release.read_text(encoding="utf-8"))[part], PARTS[part](demo)
    assert released
    assert [heading for heading in released if heading not in offered] == []
    assert [
        f"{heading}: {fact}" for heading in released for fact in released[heading] if fact not in offered[heading]
    ] == []
