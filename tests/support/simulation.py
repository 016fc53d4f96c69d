"""Studies with made-up scores, whose truth is known, taken through the real choosing and reporting.

Each method and setting has the same expected PSNR, apart from a `gain` that one can be given. On
each image it departs from that by an amount that is partly its own, and partly a smooth function of
its two parameters, so that near settings are alike, as real ones are.
"""

import contextlib
import tempfile
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from pwmf.core.sources import digest
from pwmf.report.outcomes import outcomes
from pwmf.report.sweep.answer import answer
from pwmf.report.sweep.leaderboard import leaderboard
from pwmf.study.plan.choosing import SettingChooser
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.measurements import DEFAULTS, numbered, planned_runs
from support.pipeline import study_of

_GRID = "{name: pwmf, label: tuned, sigma_m: [2, 6, 10, 14, 18, 22], sigma_i: [20, 50, 90, 120]}"
_SEARCH = (
    "{name: pwmf, label: tuned, sigma_m: {between: [2.0, 22.0]}, sigma_i: {between: [20.0, 120.0]}}"
)
_ONE = "{name: pwmf, label: tuned, sigma_m: 20}"
_MIDDLES, _HALF_WIDTHS = {"sigma_m": 12, "sigma_i": 70}, (10, 50)
DESIGNS = {
    "two methods": f"methods: [{_ONE}, trif]",
    "five methods": f"methods: [{_ONE}, trif, mnf, nlmixf, parigi]",
    "grid": f"methods: [{_GRID}, trif]",
    "grid at three noise levels": f"methods: [{_GRID}, trif]\nsigma: [10, 20, 30]",
    "search": f"methods: [{_SEARCH}, trif]\ntrials: 30",
    "tune_on": f"methods: [{_GRID}, trif]\ntune_on: tune/*.npy",
}
CLAIMS = {
    "is best": lambda text, board: " is best" in text,
    "beats the defaults": lambda text, board: "beats the defaults" in text,
    "use": lambda text, board: ", use " in text,
    "unmarked lead": lambda text, board: (
        _first_level(board)["psnr_lead_significant"].eq(True).any()
    ),
}
SPREAD_DB = 0.2
"""The standard deviation of each of the two parts of a departure."""
_WAVES = 6


def shares_of_claims(design, images, studies, gain=0.0, seed=0):
    """Return the share of the studies in which each kind of claim is made.

    With `gain`, the method `tuned` is better by so many dB wherever sigma_m is above 17.
    """
    counts = Counter()
    with tempfile.TemporaryDirectory() as place, contextlib.chdir(place):
        for number, name in enumerate(
            f"{split}/{n}.npy" for split in ("test", "tune") for n in range(images)
        ):
            Path(name).parent.mkdir(exist_ok=True)
            np.save(name, np.full((2, 2), number, np.uint8))
        study = study_of(f"images: test/*.npy\np: 0.2\nscores: psnr\n{DESIGNS[design]}")
        for number in range(studies):
            decided, runs = _simulated(study, [seed, images, number], gain)
            found = outcomes(decided, runs)
            text, board = " ".join(answer(decided, found)), leaderboard(decided, found).data
            counts.update(name for name, is_made in CLAIMS.items() if is_made(text, board))
    return {name: counts[name] / studies for name in CLAIMS}


def _first_level(board):
    """Each mark of the leaderboard is a test by itself."""
    return board[board["noise"] == board["noise"][0]]


def _simulated(study, seed, gain):
    scores, described, folder = {}, study, ResultsFolder(Path("results", digest(seed)), study)
    for number, run_group in enumerate(described.run_groups):
        if run_group.size:
            job = SimpleNamespace(hashes=list(scores), columns={"psnr": list(scores.values())})
            study = SettingChooser(folder, SimpleNamespace(jobs=[job]), saves=True).decide(
                study, [number]
            )
        share = study.run_groups[number]
        values = [
            [*(_MIDDLES | method_setting.settings).values()]
            for method_setting in share.method_settings
        ]
        places = (np.array(values) - [*_MIDDLES.values()]) / _HALF_WIDTHS
        found = [_scores(share, case, places, seed, gain) for case in share.cases]
        scores = dict(zip(share.run_hashes(), np.concatenate(found), strict=True)) | scores
    rows = planned_runs(study, study.run_groups)
    rows = rows.assign(psnr=rows["run"].map(scores), seconds=1.0)
    is_default = rows["variant"] == DEFAULTS
    return study, numbered(study, rows[~is_default], rows[is_default])


def _scores(run_group, case, places, seed, gain):
    def generator(*key):
        return np.random.default_rng([*seed, int(digest(*key), 16)])

    field = generator(case.hash, run_group.label)
    waves, phases = field.normal(0, 1.5, (2, _WAVES)), field.uniform(0, 2 * np.pi, _WAVES)
    smooth = np.cos(places @ waves + phases).sum(axis=1) * np.sqrt(2 / _WAVES)
    own = generator(case.hash, run_group.method_settings[0].hash).normal(size=len(places))
    is_better = (places[:, 0] > 0.5) & (run_group.label == "tuned")
    return generator(case.hash).normal(30, 3) + SPREAD_DB * (smooth + own) + gain * is_better
