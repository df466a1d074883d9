from functools import partial

import numpy as np

from gpu_kernels.cpu import CpuEngine
from tests.support import margins


def require(*checks):
    print(*checks, sep="\n")
    for check in checks:
        if check.limit:
            margins.note(check.name, check.found / check.limit, f"{check.found:.2g}")
    assert all(check.passed for check in checks), "\n".join(map(str, checks))


def engine_from(library):
    return partial(CpuEngine, threads=1, library=library)


def assert_same_state(first, second):
    ours, theirs = first.state(), second.state()
    assert ours.keys() == theirs.keys()
    for name in ours:
        np.testing.assert_array_equal(ours[name], theirs[name], err_msg=name)


def assert_threads_change_no_bit(sampler_with, warmup):
    samplers = [sampler_with(threads) for threads in (1, 2, 3)]
    assert [sampler.engine._threads for sampler in samplers] == [1, 2, 3]
    for sampler in samplers:
        sampler.warm_up(warmup)
        sampler.advance(4)
    for other in samplers[1:]:
        assert_same_state(samplers[0], other)


def checked_batches(sampler, lengths, squares_rtol):
    """Hold each batch's running sums to its traced draws, and give all those by quantity."""
    batches = []
    for length in lengths:
        batches.append(traced := sampler.advance(length).traced)
        moments, squares = sampler.take_moments(), length * traced.var(axis=1)
        np.testing.assert_allclose(moments.mean, traced.mean(axis=1), rtol=1e-5, atol=1e-5)
        np.testing.assert_allclose(moments.squares, squares, rtol=squares_rtol, atol=1e-4)
        np.testing.assert_array_equal(sampler.current(), traced[:, -1])
    return np.moveaxis(np.concatenate(batches, axis=1), 2, 0)


def replace_once(old, new):
    """Give a function that plants a fault in source code."""

    def edit(code):
        assert old in code
        return code.replace(old, new, 1)

    return edit
