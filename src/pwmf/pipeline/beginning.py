"""What is done to a study's folder once Snakemake has its graph, and before the first job."""

from pwmf.study.plan.pictures import shown_pictures
from pwmf.study.plan.planning import Plan
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import made_from, remove_outdated_images


def begin(folder: ResultsFolder, plan: Plan | None, *, remakes_pictures: bool = False) -> None:
    """Save the study and any plan for the jobs. Remove the pictures that are to be made again."""
    if made_from(folder.work / "study.json") != folder.study_key:
        folder.save_study()
    if plan:
        plan.save(folder)
    if plan and plan.outdated_inputs:
        remove_outdated_images(folder.settled_as(plan.settled))
    shown = (name for label in folder.study.methods for name in shown_pictures(folder, label))
    forced = [folder.path / name for name in shown] if remakes_pictures else []
    for path in folder.path.glob("restored/**/*.tif") if plan and plan.call.anew else forced:
        path.unlink(missing_ok=True)
