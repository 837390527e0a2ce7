from pathlib import Path

from tcaart.jobs.gallery import build_gallery

NAMES = Path("site/.tcaart/site/downloads")


def test_second_names_take_no_room_and_follow_the_pieces(recipe):
    build_gallery([recipe("a.toml"), recipe("b.toml")])
    build_gallery("a.toml", "site", {"picture.size": 40})
    assert {path.name for path in NAMES.iterdir()} == {"a.png", "present.js"}
    assert (NAMES / "a.png").samefile("site/pieces/a/picture.png")


def test_a_disk_without_links_gets_a_site_without_second_names(recipe, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "hardlink_to", refuse)
    assert build_gallery(recipe("a.toml"))["made"] == ["a"]
    assert not list(NAMES.iterdir())
