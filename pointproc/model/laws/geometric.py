from .law import Law


class Geometric(Law):
    """The number of failures before the first success, from 0."""

    is_waiting_time = False

    def __init__(self, p: object) -> None:
        super().__init__(p=(p, ("above 0 and at most 1", lambda x: 0 < x <= 1)))
