"""Filing a run's calibration in the library, and filing it again once it is corrected."""

from dataclasses import replace
from pathlib import Path

from rangectl.calibration import library
from rangectl.calibration.acceptance import Assessment, assess
from rangectl.calibration.check_antenna import failed_check
from rangectl.calibration.standard import standard_of
from rangectl.model.findings import note, tell
from rangectl.storage.findings import FiledVerdict
from rangectl.storage.paths import recipe_path, results_path
from rangectl.storage.recipe import Recipe
from rangectl.storage.run import Run, Status
from rangectl.storage.runfile import create_run, open_run, write_run
from rangectl.system import files
from rangectl.system.errors import InputError


def _alone(run: Run, assessment: Assessment, recipe: Recipe) -> Run:
    """Return the calibration as it is filed: with its standard's values, and its verdict."""
    kept = recipe.model_dump(include={"gate", "overrule"}, exclude_none=True)
    verdict = FiledVerdict(figures=assessment.figures, findings=assessment.findings, recipe=kept)
    return replace(
        run,
        stages={"calibration": run.stages["calibration"]},
        standard=assessment.calibrated.standard if assessment.calibrated else standard_of(run),
        verdict=verdict,
        motion=None,
        status=Status("complete" if assessment.accepted else "rejected", assessment.reason()),
    )


def file_in_library(run: Run, assessment: Assessment, folder: Path) -> Path:
    """File the run's calibration with its findings, unless it is filed already."""
    path = library.places(folder, run)[0 if assessment.accepted else 1]
    if not library.is_filed(folder, run):
        create_run(path, _alone(run, assessment, Recipe()))
    return path


def file_again(run: Run, recipe: Recipe) -> None:
    """Judge and replace the library's copy of a run's calibration, as `recipe` corrects it.

    The run already has the recipe's standard. A copy that a person set aside stays so.
    """
    if not (folder := run.plan.library()) or run.calibration_source or run.verdict:
        return
    places = library.places(folder, run)
    for old in [each for each in places if each.exists()]:
        assessment = assess(corrected := recipe.applied_to(run))
        try:
            with open_run(old) as filed:
                stays = filed.status.state == "complete" and library.is_set_aside(old)
            if library.is_withdrawn(old) and not failed_check(corrected, assessment.calibrated):
                library.clear_mark(old)
                stays = False
            new = old if stays else places[0 if assessment.accepted else 1]
            with files.atomic_write(new, replace=True) as temporary:
                write_run(temporary, _alone(run, assessment, recipe))
            for stale in {old, results_path(old), recipe_path(old)} - {new}:
                files.remove(stale)
            if failed_check(corrected, assessment.calibrated):
                library.withdraw(folder, run)
        except (InputError, OSError) as error:
            raise InputError(
                f"{run.name()}: its results are made, but its calibration in the library is not "
                f"corrected: {error}. Put that right, and run this command again"
            ) from None
        tell(note("calibration-filed-again", f"the library's copy is now as reduced here: {new}"))
