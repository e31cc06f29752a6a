"""The page that a run leaves."""

from codaflow.monitoring.health import note_outcome
from codaflow.report.refreshing import refresh
from codaflow.storage.root import Root


def test_the_page_is_written_again_only_when_it_would_differ(archive_project):
    page = archive_project.folder / "report.html"

    def is_rewritten():
        before = page.exists() and page.stat().st_mtime_ns
        assert refresh(archive_project.config) == []
        return page.stat().st_mtime_ns != before

    archive_project.configure(source={"end": "2024-01-07"}).run()
    assert is_rewritten()
    archive_project.run()
    assert not is_rewritten()
    archive_project.configure(source={"end": "2024-01-08"}).run()
    assert is_rewritten()
    assert "ended on <time>2024-01-08" in page.read_text()
    note_outcome(Root(archive_project.config.store), "the disk is full")
    assert is_rewritten()
    assert "The last run failed: the disk is full" in page.read_text()
    page.unlink()
    assert is_rewritten()


def test_another_file_is_left_alone_and_an_unwritable_place_is_a_note(archive_project):
    theirs = archive_project.folder / "report.html"
    theirs.write_text("<h1>Annual report</h1>")
    archive_project.run()
    assert "is left alone" in refresh(archive_project.config)[0]
    assert theirs.read_text() == "<h1>Annual report</h1>"
    archive_project.configure(report={"output": "report.html/index.html"})
    assert "was not updated" in refresh(archive_project.config)[0]
    theirs.unlink()
    assert refresh(archive_project.configure(report={"output": False}).config) == []
    assert not theirs.exists()
