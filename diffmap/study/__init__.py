"""The catalog, a study's settings, and the pipeline that joins the stages."""

from diffmap.study.config.catalog import Catalog, load_study
from diffmap.study.config.study import Study
from diffmap.study.stages.read import read_study
from diffmap.study.stages.station_climate import typical_years

__all__ = ["Catalog", "Study", "load_study", "read_study", "typical_years"]
