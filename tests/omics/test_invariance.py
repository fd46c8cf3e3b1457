"""What the design does not use changes nothing. EPB_DRAWS multiplies the number of inputs."""

import os
import random
import re

import numpy as np
import pandas as pd
import pytest
from generated_files import generate, with_row_numbers
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")
DRAWS = int(os.environ.get("EPB_DRAWS", "1"))
MODEL = "--design ~group --contrast group b a --method ttest"


def seeds(batch, each):
    return range(batch * each * DRAWS, (batch + 1) * each * DRAWS)


def assert_both_routes_read(files, cli, seed, flag=""):
    paths = files.write()
    matrix, sheet = epb.load_tables(*paths, skip_absent=bool(flag))
    assert sorted(sheet.index) == sorted(files.values), seed
    assert sorted(matrix.index) == sorted(files.values.index), seed
    read = matrix.loc[files.values.index, files.values.columns].rename_axis(None)
    assert_frame_equal(read, files.values, obj=f"seed {seed}")
    assert sheet["group"][files.groups.index].tolist() == files.groups.tolist(), seed
    table, messages = cli(f"compare {' --samples '.join(paths)} {MODEL} {flag}")
    estimate = table.set_index("id").estimate
    assert_allclose(estimate, files.estimate[estimate.index], atol=1e-9, err_msg=str(seed))
    assert len(estimate) == len(files.values), seed
    return messages


@pytest.mark.parametrize("batch", range(4))
def test_generated_files_give_their_known_answer(batch, cli):
    for seed in seeds(batch, 40):
        messages = assert_both_routes_read(generate(seed), cli, seed)
        assert not re.search("Caution: (?!.* estimates are|The bulk)", messages), seed


@pytest.mark.parametrize("batch", range(2))
def test_row_numbers_on_either_file_change_nothing(batch, cli):
    for seed in seeds(batch, 40):
        messages = assert_both_routes_read(with_row_numbers(seed), cli, seed)
        assert not re.search("Caution: (?!.* estimates are|The bulk)", messages), seed


@pytest.mark.parametrize("batch", range(2))
def test_an_absent_sample_stops_the_run_or_is_left_out(batch, cli):
    for seed in seeds(batch, 30):
        files = generate(seed, n_absent=1)
        (absent,) = set(files.sheet.astype(str).filter(regex="(?i)sample|animal").iloc[:, 0]) - set(
            files.values
        )
        with pytest.raises(epb.InputError, match=f"'{absent}'.*--skip-absent"):
            epb.load_tables(*files.write())
        messages = assert_both_routes_read(files, cli, seed, "--skip-absent")
        assert f"lacks: '{absent}'." in messages, seed


# Each term's columns, beside an intercept and the group.
TERMS = {
    "{age}": lambda s: [s.age],
    "I({age}^2)": lambda s: [s.age**2],
    "log({bmi})": lambda s: [np.log(s.bmi)],
    "{sex}": lambda s: [s.sex == "m"],
    "C({site})": lambda s: [s.site == 2, s.site == 3],
    "I({bmi} > 25)": lambda s: [s.bmi > 25],
    "{{{sex} == 'f'}}:{dose}": lambda s: [(s.sex == "f") * s.dose],
    "np.isin({plate}, ['01', '03'])": lambda s: [s.plate != "02"],
    "ifelse({dose} == 0, 0, {bmi})": lambda s: [(s.dose != 0) * s.bmi],
    "{weight} + I({weight} > 70):I({weight} - 70)": lambda s: [s.weight, s.weight.clip(70)],
}
TITLES = [
    "c",
    "C",
    "x",
    "t",
    "cell.type",
    "two words",
    "Größe",
    "time",
    "id",
    "Intercept_",
]


@pytest.mark.filterwarnings("ignore::epb.DataWarning")
@pytest.mark.parametrize("batch", range(2))
def test_a_formula_ignores_unused_columns_and_what_its_own_are_called(batch, cli):
    for seed in seeds(batch, 20):
        rng, draw, n = random.Random(seed), np.random.default_rng(seed), 36
        levels = {"group": "ab", "sex": "fm", "site": [1, 2, 3], "dose": [0, 0.5, 4]}
        levels["plate"] = ["01", "02", "03"]
        sheet = pd.DataFrame(
            {k: draw.permutation(np.resize(list(v), n)) for k, v in levels.items()}
        )
        sheet = sheet.assign(age=draw.integers(20, 80, n), bmi=draw.normal(25, 3, n).round(1))
        sheet = sheet.assign(weight=draw.normal(70, 9, n).round(1))
        sheet.index = pd.Index([f"s{i}" for i in range(n)], name="sample")
        matrix = pd.DataFrame(draw.normal(8, 1, (5, n)), [*"vwxyz"], sheet.index)
        terms = rng.sample(list(TERMS), 3)
        columns = [np.ones(n), sheet.group == "b", *(c for t in terms for c in TERMS[t](sheet))]
        expected = np.linalg.lstsq(np.array(columns, dtype=float).T, matrix.T)[0][1]

        titles = rng.sample(TITLES, len(TITLES))
        renamed = {name: titles.pop() if rng.random() < 0.5 else name for name in sheet}
        unused = {title: rng.choice([range(n), ["NA"] * n, sheet.index[::-1]]) for title in titles}
        other = sheet.rename(columns=renamed).assign(**unused)
        other = other[rng.sample(list(other), other.shape[1])].sample(frac=1, random_state=seed)
        spelt = {k: f"`{v}`" if " " in v else v for k, v in renamed.items()}
        design = " + ".join(["~ {group}", *terms]).format(**spelt)
        result = epb.compare(matrix, other, design, (renamed["group"], "b", "a"), method="ttest")
        assert_allclose(result.estimate, expected, atol=1e-8, err_msg=design)
        matrix.to_csv("matrix.csv")
        other.to_csv("sheet.csv")
        table, _ = cli(
            f'compare matrix.csv --samples sheet.csv --design "{design}" --method ttest '
            f"--contrast '{renamed['group']}' b a"
        )
        assert_allclose(table.estimate, expected, atol=1e-8, err_msg=design)
        assert table.df[0] == result.df[0] == n - len(columns)
