"""What is read from the chunks themselves is what zarr reads."""

import numpy as np
import pytest
import zarr

from codaflow.errors import StoreError
from codaflow.storage.arrays import create
from codaflow.storage.bare_group import Group
from codaflow.storage.root import Root

SIZES = {"a": 3, "b": 7, "c": 23}


@pytest.fixture
def root(tmp_path):
    root = Root(tmp_path)
    root.require_group("group")
    return root


def random_index(random):
    def key(size):
        start, stop = random.integers(-size - 2, size + 3, 2).tolist()
        return [random.integers(-size, size), slice(start, stop), slice(start, None), slice(None)]

    keys = [key(size)[random.integers(4)] for size in SIZES.values()]
    return tuple(keys[: random.integers(4)])


@pytest.mark.parametrize("dtype", ["f4", "i8", "u1", bool, str])
def test_any_box_is_read_without_zarr_and_unwritten_chunks_are_blank(root, dtype, monkeypatch):
    random, array = np.random.default_rng(1), create(root, "group/x", SIZES, dtype, [1, 3, 5])
    array[:2, :, 6:] = random.integers(0, 3, (2, 7, 17)).astype(dtype)
    whole = np.asarray(array[...])
    monkeypatch.delattr(Root, "array")
    for where in (random_index(random) for _ in range(60)):
        found, expected = Group(root, "group").read("x", *where), np.asarray(whole[where])
        assert found.shape == expected.shape
        assert dtype is str or found.dtype == expected.dtype
        np.testing.assert_array_equal(found.tolist(), expected.tolist())


@pytest.mark.parametrize(
    "layout",
    [
        {"shards": (4,)},
        {"chunk_key_encoding": {"name": "default", "separator": "/"}},
        {"compressors": zarr.codecs.GzipCodec()},
        {"serializer": zarr.codecs.BytesCodec(endian="big")},
    ],
)
def test_another_layout_is_left_to_zarr(root, layout):
    ours = {
        "chunk_key_encoding": {"name": "default", "separator": "."},
        "compressors": zarr.codecs.BloscCodec(),
    }
    zarr.create_array(root.url("group/x"), data=np.arange(8), chunks=(2,), **ours | layout)
    assert Group(root, "group").read("x", slice(1, 6)).tolist() == [1, 2, 3, 4, 5]


def test_steps_and_lists_are_left_to_zarr_and_damage_is_named(root, tmp_path):
    create(root, "group/x", {"a": 8}, "i8", [2])[:] = np.arange(8)
    group = Group(root, "group")
    assert group.read("x", slice(None, None, 3)).tolist() == [0, 3, 6]
    assert group.read("x", np.array([1, 6])).tolist() == [1, 6]
    (tmp_path / "group/x/c.1").write_bytes(b"")
    with pytest.raises(StoreError, match=r"x/c\.1 is damaged"):
        group.read("x")
