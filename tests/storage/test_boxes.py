"""Reading chunks directly gives what zarr gives."""

import numpy as np
import pytest

from codaflow.errors import StoreError
from codaflow.storage.arrays import create
from codaflow.storage.boxes import read_box
from codaflow.storage.root import Root
from codaflow.storage.states import read_large_state, write_large_state


@pytest.mark.parametrize("dtype", ["f4", "f8", "i8", "u1", "bool"])
def test_any_box_is_what_zarr_reads(tmp_path, dtype):
    random, root = np.random.default_rng(0), Root(tmp_path)
    array = create(root, "values", {"a": 5, "b": 7, "c": 20}, dtype, [2, 7, 6])
    array[1:, :, :11] = random.uniform(0, 3, (4, 7, 11)).astype(int).astype(dtype)
    for _ in range(40):
        where = tuple(slice(*random.integers(-8, 24, 2)) for _ in range(random.integers(4)))
        found, expected = read_box(root, "values", *where), array[...][where]
        assert found.dtype == expected.dtype
        np.testing.assert_array_equal(found, expected)


def test_a_chunk_that_is_cut_short_is_named(tmp_path):
    create(Root(tmp_path), "values", {"a": 500}, "f4", [500])[:] = np.arange(500)
    chunk = tmp_path / "values" / "c.0"
    chunk.write_bytes(chunk.read_bytes()[:-9])
    with pytest.raises(StoreError, match=r"values/c\.0 is damaged"):
        read_box(Root(tmp_path), "values")


def test_a_large_state_comes_back_only_for_its_own_input(tmp_path):
    root, arrays = Root(tmp_path), [np.arange(6.0).reshape(2, 3).T, np.zeros((0, 2), "f4")]
    assert read_large_state(root, "settled/low/ZZ-0", "first", []) is None
    write_large_state(root, "settled/low/ZZ-0", "first", [np.ones(99)])
    write_large_state(root, "settled/low/ZZ-0", "second", arrays)
    assert read_large_state(root, "settled/low/ZZ-0", "first", []) is None
    found = read_large_state(root, "settled/low/ZZ-0", "second", [])
    for ours, theirs in zip(found, arrays, strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)
