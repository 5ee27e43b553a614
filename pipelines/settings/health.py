"""Settings that silence health issues."""

import difflib
from typing import Annotated

from pydantic import AfterValidator

from pipelines.settings.values import Section


def _silenceable_kind(name: str) -> str:
    # This imports Polars, which `holdbook run` must not do before it has chosen the number of threads.
    from metrics_core.issues.kinds import FOUND_WHILE_PUBLISHING, KINDS

    known = [kind for kind in KINDS if kind != FOUND_WHILE_PUBLISHING]
    if name not in known:
        [example] = difflib.get_close_matches(name, known, n=1, cutoff=0)
        raise ValueError(f'should be a kind of health issue that can be silenced, such as "{example}"')
    return name


class Silence(Section):
    kind: Annotated[str, AfterValidator(_silenceable_kind)]
    subject: str | None = None
    portfolio: str | None = None
