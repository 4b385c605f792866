"""A batch that has been through a cluster's client is the batch that was sent."""

import pickle

from hypothesis import given
from hypothesis import strategies as st

from pfail.engine.pools.shared_batch import SharedBatch
from pfail.worker.messages import Batch, Inputs

CELLS = st.tuples(
    st.text(st.characters()),  # Lone surrogates too.
    st.none() | st.binary(),
    st.integers(),
    st.none() | st.tuples(st.binary(), st.binary(), st.binary()),
    st.integers(0),
)


@given(st.lists(CELLS, min_size=1))
def test_a_batch_is_passed_on_unchanged_and_reaches_the_worker_as_lists(cells):
    texts, pickles, seeds, answers, steps = map(list, zip(*cells, strict=True))
    batch = Batch(Inputs(texts, pickles, seeds, ("re",)), answers, steps, 7, 0.5, {0: frozenset({"/a"})})
    at_client = pickle.loads(pickle.dumps(SharedBatch(("use", 0, 1), batch)))
    at_worker = pickle.loads(pickle.dumps(at_client))
    assert at_client.batch.pick(len(cells) - 1) == batch.pick(len(cells) - 1)
    assert at_worker.name == ("use", 0, 1)
    assert pickle.loads(pickle.dumps(at_worker.batch)) == batch
