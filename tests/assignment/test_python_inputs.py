"""Arrays for p and score, and the way back onto a frame."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support import allocation

import swapdesign
from swapdesign import InputError


@pytest.mark.parametrize("wrap", [np.array, list, pd.Series, pa.array], ids=lambda f: f.__name__)
@pytest.mark.parametrize("option, column", [("p", "p"), ("score", "need")])
def test_an_array_draws_as_its_column_does(units, wrap, option, column):
    more = {"seed": 3} | ({"budget": 40} if option == "score" else {})
    named = swapdesign.assign(units, **{option: column}, **more)
    values = wrap(units[column].tolist())
    given = swapdesign.assign(units.drop(columns=column), **{option: values}, **more)
    assert given.assignments.equals(named.assignments)


def test_a_frames_own_series_is_its_column(units):
    one, other = (
        swapdesign.assign(units, score=s, budget=9, seed=1) for s in ("need", units["need"])
    )
    assert one.fingerprint == other.fingerprint


def test_an_array_replaces_no_column(units):
    design = swapdesign.assign(units, p=units["p"] / 2, keep="p")
    assert np.allclose(design.assignments["p"], units["p"] / 2)
    assert np.allclose(design.assignments["p_input"].astype(float), units["p"])


def test_an_array_that_does_not_line_up_is_refused(units):
    for values in (units["p"][:5].to_numpy(), units["p"].set_axis(range(500, 620))):
        with pytest.raises(InputError):
            swapdesign.assign(units, p=values)


def test_assignments_join_onto_integer_ids():
    frame = pd.DataFrame({"id": [30, 7, 12, 5], "p": 0.5}, index=list("abcd"))
    design = swapdesign.assign(frame)
    visits = pd.concat([frame[::-1], frame, pd.DataFrame({"id": [99], "p": 0.5})])
    joined = design.join(visits)
    assert joined["id"].dtype == np.int64 and list(joined.index) == list(visits.index)
    assert list(joined["treated"][:8]) == [allocation(design)[str(k)] for k in visits["id"][:8]]
    assert np.isnan(joined["treated"].iloc[8]) and list(joined) == [
        "id",
        "p",
        "p_design",
        "treated",
    ]
    assert design.join(pa.table(frame))["treated"].to_pylist() == list(allocation(design).values())
    with pytest.raises(InputError, match="No id in the frame"):
        design.join(frame.assign(id=frame["id"] + 100))


def test_the_signature_lists_the_keywords():
    parameters = inspect.signature(swapdesign.assign).parameters
    assert next(iter(parameters)) == "units" and {"budget", "delimiter"} <= set(parameters)
    with pytest.raises(TypeError, match="budgte"):
        swapdesign.assign({"id": [1]}, budgte=1)


def test_a_design_does_not_change_with_the_arrays_it_came_from():
    def columns():
        return {"id": np.arange(9), "need": np.arange(9) + 1.0, "x": np.arange(9) / 7}

    options = {"score": "need", "budget": 3, "covariates": "x", "seed": 1}
    expected = swapdesign.assign(columns(), **options).fingerprint
    for wrap in (dict, pa.table, lambda values: pd.DataFrame(values, copy=False)):
        mine = columns()
        design = swapdesign.assign(wrap(mine), **options)
        for values in mine.values():
            values[:] = 1
        assert pickle.loads(pickle.dumps(design)).fingerprint == expected
