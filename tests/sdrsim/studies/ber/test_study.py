import sys

import pytest
from scipy.signal import max_len_seq

from sdrsim import BerStudy, Burst, run_study
from sdrsim.studies.ber import packets
from waveforms.ais.nrzi import nrzi_encode


def rows(*arguments, **settings):
    return run_study(BerStudy(*arguments, **settings), workers=1).rows()


def test_the_payloads_are_scipys_prbs_15():
    assert packets.prbs().tolist() == max_len_seq(15, taps=[1], length=packets.prbs().size)[0].tolist()


def test_with_ideal_synchronisation_the_coherent_receiver_is_within_half_a_db_of_theory():
    for row in rows([5, 7], 4000, "coherent", errors=400, ideal_sync=True):
        assert abs(row["loss_db"]) < 0.5
        assert row["missed"] == row["lost_bits"] == 0


@pytest.mark.parametrize("ideal", [False, True])
def test_the_receivers_rank_as_they_should_and_a_strong_signal_has_no_errors(ideal):
    table = rows([6, 30], 250, ideal_sync=ideal)
    discriminator, coherent, listed = table[::2]
    assert listed["per_high"] < coherent["per_low"] and coherent["per_high"] < discriminator["per_low"]
    assert [(row["per"], row["ber"]) for row in table[1::2]] == [(0, 0)] * 3


def test_a_point_stops_at_the_error_count_or_the_trial_limit():
    noisy, clean = rows([4, 20], 610, "coherent", errors=50)
    assert (noisy["trials"], noisy["stopped_by"]) == (250, "errors")
    assert (clean["trials"], clean["stopped_by"]) == (610, "trials")
    assert clean["ber_low"] == 0 < clean["ber_high"]


def test_in_pure_noise_every_packet_is_lost_and_every_bit_is_a_guess():
    (row,) = rows(-30, 100, "list")
    assert (row["per"], row["missed"], row["ber"], row["ber_demodulated"]) == (1, 100, 0.5, None)


def test_how_one_burst_is_scored():
    burst = Burst(bytes.fromhex("046f1f72e0c00008f022fc0eac05ce10a78608809a"), 0.0)
    levels = nrzi_encode(burst.bits)

    def scored(levels, payloads):
        sums = dict(zip(packets.COUNTERS, packets.score(burst, packets.Heard(levels, payloads)), strict=True))
        return [sums[name] for name in ("bits", "bit_errors", "lost_bits", "packet_errors", "false_frames")]

    assert scored(-levels, [burst.payload]) == [168 + 16 + 2, 0, 0, 0, 0]
    assert scored(levels[:132], []) == [186, 0, 86, 1, 0]
    levels[100] *= -1
    assert scored(levels, [b"other"]) == [186, 2, 0, 1, 1]


def test_commpys_syntax_warnings_do_not_reach_the_user(tmp_path, monkeypatch, recwarn):
    (tmp_path / "sequences.py").write_text("pnsequence = lambda order, *_: order if order is 15 else None")
    monkeypatch.setattr("commpy.__path__", [str(tmp_path)])
    monkeypatch.setattr("commpy.sequences", None)
    monkeypatch.delitem(sys.modules, "commpy.sequences")
    recwarn.clear()
    assert packets.prbs.__wrapped__() == 15 and not recwarn
