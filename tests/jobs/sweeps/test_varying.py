from pathlib import Path

import pytest

from tcaart.jobs.sweeps import table, varying


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("ri=2:4:5", [2, 2.5, 3, 3.5, 4]),
        ("a=-0.1:0.2:4", [-0.1, 0, 0.1, 0.2]),
        ("a=1:0:4", [1, 0.6666666667, 0.3333333333, 0]),
        ("a=1e-14:3e-14:3", [1e-14, 2e-14, 3e-14]),
        ("grid.shape=[100,100,4],[100,100,8]", [[100, 100, 4], [100, 100, 8]]),
        ("form.part=live, dead,live", ["live", "dead"]),
        ('title="a,b",7', ["a,b", "7"]),
        ("picture.aspect=4:3,16:9", ["4:3", "16:9"]),
    ],
)
def test_values(text, values):
    (axis,) = varying.parse(text)
    assert repr([axis.values[index] for index in range(len(axis))]) == repr(values)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("", "nothing to sweep"),
        ("--vary ri", "ri=2:6:5"),
        ("--vary rii=1,2", "Error: Unknown key model.rii. Did you mean model.ri?"),
        ("--seeds 1..3 --vary rii=1", "Unknown key"),
        ("--vary ri=1:2", "A:B:N"),
        ("--vary ri=1..3", "A:B:N"),
        ("--vary ri=1:x:3", "A:B:N"),
        ("--vary ri=1:2:0", "from 1 to"),
        ("--vary ri=1:2:1", "2 or more"),
        ("--vary ri=1:inf:3", "finite"),
        ("--vary ri=1,,2", "missing"),
        ("--vary grid.shape=[8,8", "brackets"),
        ("--vary ri=2,-1 --vary ro=4,5", "No run can have model.ri = -1"),
        ("--vary ri=2,9 --set ro=5", "No run can have model.ri = 9"),
        ("--vary ri=2,3 --vary form.part=live,lvie", "Did you mean live?"),
        ("--vary ri=2,3 --set ri=2", "twice"),
        ("--seeds 1..3 --seed 2", "twice"),
        ("--seeds 3..1", "seeds"),
        ("--seeds 1 --find lamelar", "Did you mean lamellar?"),
        ("--vary start.file=none.npy", "does not exist"),
        ("--vary ri=1:2:1000000 --vary ro=3:4:1000000", "1,000,000,000,000 runs, about"),
        ("--vary ri=1:2:100001", "--yes"),
    ],
)
def test_bad_input_is_refused_before_the_first_run(refused, options, said):
    assert said in refused(f"sweep tiny.toml -o s {options}")
    assert not Path("s").exists()


def test_text_is_never_a_formula_and_numbers_stay_numbers():
    texts = ["=1+1", "+a", "-a", "@a", "\t=a", "\r=a"]
    assert all(table.cell(text).startswith("'") for text in texts)
    assert [table.cell(value) for value in (-3, -1e-7, None, "a")] == ["-3", "-1e-07", "", "a"]
