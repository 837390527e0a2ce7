"""Charts as files."""

import io

import pytest

from tcaart.pictures import charts


@pytest.mark.parametrize("suffix", [".png", ".svg", ".pdf"])
def test_the_same_chart_gives_the_same_bytes(suffix):
    def written():
        chart = charts.figure("A", 2, 2)
        chart.subplots().plot([1, 2], ".-")
        charts.write(chart, suffix, file := io.BytesIO())
        return file.getvalue()

    assert written() == written()
