import csv

import numpy as np

from femcilia.formats.csv_table import write_csv


def written(tmp_path, columns):
    write_csv(tmp_path / "table.csv", columns)
    with (tmp_path / "table.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_numbers_keep_every_digit_and_gaps_are_empty(tmp_path):
    rows = written(
        tmp_path, {"x": np.array([-1 / 3, np.nan]), "n": [np.int64(2), None], "ok": [np.True_, False]}
    )
    assert rows == [["x", "n", "ok"], [repr(-1 / 3), "2", "true"], ["", "", "false"]]


def test_text_never_becomes_a_formula_or_another_cell(tmp_path):
    rows = written(tmp_path, {"=name": ["=1+1", " @x", "-a", "-1.5e3", 'a,"b"\nµ']})
    assert rows == [["'=name"], ["'=1+1"], ["' @x"], ["'-a"], ["-1.5e3"], ['a,"b"\nµ']]
