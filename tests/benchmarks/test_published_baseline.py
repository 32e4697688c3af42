import numpy as np
import pytest

from benchmarks.published import plain_chain, thesis_messages
from detector.published.chain import sample
from detector.published.messages import Messages, common_messages
from support.thesis_pass import thesis_pass


def test_the_case_is_that_of_the_thesis():
    assert thesis_messages(np.random.default_rng(0)).cfo_hz.shape == (2, 137)


@pytest.mark.parametrize("spoof_km", [0, 60])
def test_the_baseline_does_the_same_work(spoof_km):
    rng = np.random.default_rng(0)
    rows = thesis_pass(rng, spoof_km=spoof_km, earth="sphere")
    messages = Messages.gather(rows, common_messages(rows)[0][:, :5])
    p_spoof, acceptance = plain_chain(messages, 7.5, 3000, rng)
    ours = sample(messages, 7.5, np.zeros(25_000), rng)
    assert p_spoof == pytest.approx(ours.p_spoof, abs=0.05)
    assert acceptance == pytest.approx(ours.acceptance.mean(), abs=0.03)
