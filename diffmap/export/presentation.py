"""Everything that shows a finished run: the station layer, figures, QGIS project and report."""

from concurrent.futures import ThreadPoolExecutor
from os import PathLike
from pathlib import Path

from diffmap.core import progress
from diffmap.core.memory import release_memory
from diffmap.export.plots.run_figures import draw_figures, save_figures
from diffmap.export.qgis import project, saved
from diffmap.export.report import run_page
from diffmap.export.report.viewer import viewer_data
from diffmap.export.run.geopackages import read_outlines, write_outlines, write_stations
from diffmap.export.run.reader import RunFolder


def write_presentation(
    folder: str | PathLike[str], *, into: str | PathLike[str] | None = None
) -> None:
    """Write the GeoPackages, figures/, diffmap.qgz and report.html from a run folder alone.

    They go into `folder` while that is still being staged. For a published run they go `into` a
    staging folder, and a siting/ there is shown in place of the run's own.
    """
    run = RunFolder(folder)
    target = Path(into or folder)
    if (target / "siting").is_dir():
        run.siting_folder = target / "siting"
    target.mkdir(parents=True, exist_ok=True)
    edges = read_outlines(run)
    # Matplotlib holds the GIL. Reading maps and compressing release it, so they get a thread.
    with ThreadPoolExecutor(1) as aside:
        viewer = aside.submit(viewer_data, run, run.frame, edges.to_numpy()) if run.frame else None
        pictures = draw_figures(run)
        progress.report("Writing the report", 0, 1)
        figures = aside.submit(save_figures, pictures, run.info, target / "figures")
        write_stations(run, target)
        write_outlines(run, edges, target)
        project.write_project(run, target / saved.FILE_NAME)
        data = viewer.result() if viewer else None
        figures.result()
        release_memory()
        run_page.write_report(run, pictures, data, target / run_page.FILE_NAME)
    progress.report("Writing the report", 1, 1)
