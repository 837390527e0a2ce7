import shlex

import pytest

from tcaart.jobs.gallery import shell
from tcaart.recipe import overrides


@pytest.mark.parametrize(
    "text", ["one\ntwo\n\n# three\r\nfour\ttab", "a\xa0b\u2028c", "\U000e0067"]
)
def test_a_command_is_one_plain_line_and_gives_the_same_text(text):
    changes = {"title": text, "tags": [text, "b c"]}
    command = shell.command(["make", "vase"], changes)
    assert command.isprintable()
    assert overrides.parse(shlex.split(command)[4::2]) == changes


def test_joiners_stand_as_they_are():
    assert "'title=می\u200cروم 👩\u200d🎨'" in shell.command(
        [], {"title": "می\u200cروم 👩\u200d🎨"}
    )
