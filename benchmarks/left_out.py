"""diffmap's own models, trained again without the stations at which they are to be scored."""

from dataclasses import replace

from diffmap.models import Model, get_model
from scripts import train_pooled as training
from scripts.measured_stations import Stations, place_of

CLIMATES = {
    "West Africa": ("bauchi", "sunyani"),
    "Tropics": ("bauchi", "sunyani", "cpa", "tmx", "lanyu", "brasilia2015", "brasilia2019"),
    "Mountains": ("abq", "gol", "tbl", "bernina", "zermatt", "interlaken"),
    "North": ("dtu", "pot", "bracknell", "mannheim", "wuerzburg", "fpk"),
}


class LeftOut:
    """The models by name, and by the place or the climate that they never saw."""

    def __init__(self, stations: Stations) -> None:
        places: dict[str, tuple[str, ...]] = {}
        for station in stations:
            places[place_of(station)] = (*places.get(place_of(station), ()), station)
        self.models = {}
        for step, recipe in training.RECIPES.items():
            data = training.training_set(stations, step)
            for label, without in (places | CLIMATES).items():
                self.models[recipe.name, label] = training.train(data, without).coefficients

    def without(self, name: str, label: str) -> Model:
        """The model that never saw this station or climate. Other models are as they are."""
        model = get_model(name)
        coefficients = self.models.get((name, place_of(label)), model.coefficients)
        return replace(model, coefficients=coefficients)
