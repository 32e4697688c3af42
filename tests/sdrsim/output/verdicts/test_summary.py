from dataclasses import replace

from sdrsim.output.verdicts.summary import suspects_first, tally
from support.verdicts import INSUFFICIENT, fix_at


def test_the_likeliest_and_largest_lies_lead_and_the_rest_go_by_mmsi():
    cases = [
        (7, "spoofed", 0.9995, 500),
        (6, "spoofed", 1.0, 5),
        (5, "spoofed", 0.96, 900),
        (9, "uncertain", 0.9, 1),
        (8, "uncertain", 0.2, 50),
        (2, "genuine", 0.0, 0),
        (3, "genuine", 0.09, 2),
        (1, "insufficient", 0.01, None),
    ]
    verdicts = [
        replace(INSUFFICIENT, mmsi=mmsi, verdict=name, p_spoof=p, fix=fix_at(0, 0, km) if km else None)
        for mmsi, name, p, km in cases
    ]
    assert sorted(verdicts[3:] + verdicts[2::-1], key=suspects_first) == verdicts
    assert tally(verdicts[::-1]) == "8 vessels: 3 spoofed, 2 uncertain, 2 genuine, 1 insufficient"
