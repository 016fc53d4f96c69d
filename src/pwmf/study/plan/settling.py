"""What a job finds out for itself, since it may have become known after the study was planned."""

from collections.abc import Iterable

from pwmf.study.plan.choosing import Chooser, choices_of
from pwmf.study.plan.jobs import Batch
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.settled import Settled
from pwmf.study.results.store import Store
from pwmf.study.spec.data_files import depends_of, present_data, with_data


def settled_for(
    folder: ResultsFolder, store: Store, batches: Iterable[Batch], *, had_their_turn: bool = True
) -> ResultsFolder:
    """Return the folder with the present files and the chosen settings of some runs.

    Unless the runs that choose those settings have had their turn, some may stay undecided.
    """
    study, batches = folder.described, list(batches)
    series = [batch.of(study) for batch in batches]
    levels = {case.noise for each in series for case in each.cases}
    data = present_data(study, depends_of(study, (each.denoiser for each in series), levels))
    chooser, numbers = Chooser(folder, store, saves=True), [batch.series for batch in batches]
    decide = chooser.decide if had_their_turn else chooser.decide_finished
    return folder.settled_as(Settled(data, choices_of(decide(with_data(study, data), numbers))))
