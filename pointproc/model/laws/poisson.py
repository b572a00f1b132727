from .law import NOT_NEGATIVE, Law


class Poisson(Law):
    is_waiting_time = False

    def __init__(self, mean: object) -> None:
        super().__init__(mean=(mean, NOT_NEGATIVE))
