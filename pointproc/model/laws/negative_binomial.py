from .law import NOT_NEGATIVE, POSITIVE, Law


class NegativeBinomial(Law):
    """A count with the variance `mean + mean**2 / size`."""

    is_waiting_time = False

    def __init__(self, mean: object, size: object) -> None:
        super().__init__(mean=(mean, NOT_NEGATIVE), size=(size, POSITIVE))
