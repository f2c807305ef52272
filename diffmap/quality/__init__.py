"""Quality control: impossible readings, wrong clocks, and sensors that read high or low."""

from diffmap.quality.diagnosis import Diagnosis, diagnose
from diffmap.quality.diffuse import flag_diffuse
from diffmap.quality.flags import Flag, flag, flag_names, mask
from diffmap.quality.treatment import treat

__all__ = ["Diagnosis", "Flag", "diagnose", "flag", "flag_diffuse", "flag_names", "mask", "treat"]
