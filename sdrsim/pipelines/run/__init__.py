"""`sdrsim run`: a scenario to verdicts, set beside the truth, and the folder that keeps them."""

from sdrsim.output.report import REPORT_NAME

TABLE_NAME, FIGURE_NAME, CHAINS_NAME = "observations.csv", "run.png", "chains.png"


def file_names(diagnostics: bool) -> list[str]:
    """What `save_run` writes."""
    return [REPORT_NAME, TABLE_NAME, FIGURE_NAME] + [CHAINS_NAME] * diagnostics
