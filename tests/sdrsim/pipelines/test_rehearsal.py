import subprocess
import sys

PROGRAM = """
import gc
from dataclasses import replace
import sdrsim
from sdrsim.pipelines.run.rehearsal import rehearse_detector, rehearse_receiver

def loaded():
    kernels = (each for each in gc.get_objects() if type(each).__name__ == "_Kernel")
    used = (each for each in kernels if "dispatcher" in vars(each))
    return {(each.__module__, each.__name__, types) for each in used for types in each.dispatcher.signatures}

rehearse_receiver()
rehearse_detector()
rehearsed = loaded()
sea = sdrsim.load_scenario("open-sea")
vessels = [replace(each, count=min(each.count, 25)) for each in sea.vessels]
sdrsim.run_scenario(replace(sea, duration_s=60, vessels=vessels), 0)
print(len(rehearsed), [each[:2] for each in loaded() - rehearsed])
"""


def test_after_the_rehearsal_a_fleet_with_every_effect_needs_no_other_kernel():
    count, others = subprocess.check_output([sys.executable, "-c", PROGRAM], text=True).split(maxsplit=1)
    assert int(count) > 25 and others.strip() == "[]"
