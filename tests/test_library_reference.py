"""The generator of docs/reference.md."""

from dataclasses import dataclass, field

import numpy as np
import pytest

import gravity_tc
from gravity_tc.common.compat import keyword_only
from tools.library_reference import PAGE, entry, reference_page

NO_TIME = np.datetime64("NaT")


def slab(height: float, density: float = 2670.0, *, when=NO_TIME) -> float:
    """Return the pull of a slab.

    The formula is::

        2 π G density height

    Parameters
    ----------
    height : float
        In metres,
        above sea level.
    density, when
        As usual.

    Returns
    -------
    float
        In mGal.

    Examples
    --------
    For 100 m:

    >>> print(f"{slab(100):.1f}")
    11.2
    """


SLAB = """\
### slab

```python
slab(height, density=2670.0, *, when=...)
```

Return the pull of a slab.

The formula is:

```text
2 π G density height
```

**Parameters**

- `height` (float): In metres,
  above sea level.
- `density, when`: As usual.

**Returns**

- `float`: In mGal.

**Examples**

For 100 m:

```pycon
>>> print(f"{slab(100):.1f}")
11.2
```"""


class Base:
    def save(self, path):
        """Write it."""


@keyword_only
@dataclass(frozen=True)
class Rock(Base):
    """A kind of rock."""

    density: float = 2670.0
    names: list = field(default_factory=list)

    @property
    def contrast(self):
        """Against water."""

    @classmethod
    def from_name(cls, name):
        """Look it up."""

    def _check(self):
        """Private."""


def test_function():
    assert entry("slab", slab) == SLAB


def test_class_shows_its_public_and_inherited_members():
    assert entry("Rock", Rock).split("\n\n") == [
        "### class Rock",
        "```python\nRock(*, density=2670.0, names=...)\n```",
        "A kind of rock.",
        "#### Rock.contrast",
        "Against water.",
        "#### Rock.from_name",
        "```python\nRock.from_name(name)\n```",
        "Look it up.",
        "#### Rock.save",
        "```python\nRock.save(path)\n```",
        "Write it.",
    ]


def test_class_with_no_docstring_is_refused():
    @dataclass
    class Bare:
        size: float

    with pytest.raises(ValueError, match="Bare has no docstring"):
        entry("Bare", Bare)


def test_page_has_each_public_name_once():
    lines = reference_page().splitlines()
    names = [line.split()[-1] for line in lines if line.startswith("### ")]
    assert sorted(names) == sorted(gravity_tc.__all__)


def test_the_reference_is_up_to_date():
    assert PAGE.read_text(encoding="utf-8") == reference_page(), "make reference"
