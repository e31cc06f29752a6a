"""What a task has settled comes back as it was."""

import numpy as np

from codaflow.storage.root import Root
from codaflow.storage.states import read_large_state, write_large_state


def test_a_large_state_comes_back_only_for_its_own_input(tmp_path):
    root, arrays = Root(tmp_path), [np.arange(6.0).reshape(2, 3).T, np.zeros((0, 2), "f4")]
    assert read_large_state(root, "settled/low/ZZ-0", "first", []) is None
    write_large_state(root, "settled/low/ZZ-0", "first", [np.ones(99)])
    write_large_state(root, "settled/low/ZZ-0", "second", arrays)
    assert read_large_state(root, "settled/low/ZZ-0", "first", []) is None
    found = read_large_state(root, "settled/low/ZZ-0", "second", [])
    for ours, theirs in zip(found, arrays, strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)
