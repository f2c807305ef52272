"""Names that the plots and the pages share."""

METHODS = {"kriging": "Kriging", "regression": "Regression", "mean": "Network mean"}


def model_label(model: str, fitted: bool) -> str:
    """A model's name in a table or a plot."""
    return f"{model}, refitted" if fitted else model
