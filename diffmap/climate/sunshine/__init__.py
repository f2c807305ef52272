"""Station-months from sunshine duration.

    days -> months -> without the recorders' steps -> a model -> refitted to the pyranometers

`steps` finds steps against the `neighbours`, and `pyranometers` against measured GHI. `homogenise`
takes them out, `refit` brings the model to the network's level, and `months` joins these.
"""

from diffmap.climate.sunshine.months import doubted, from_sunshine, with_sound_recorders
from diffmap.models.sunshine import monthly_sunshine

__all__ = ["doubted", "from_sunshine", "monthly_sunshine", "with_sound_recorders"]
