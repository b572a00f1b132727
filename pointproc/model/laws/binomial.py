from .law import COUNT, PROBABILITY, Law


class Binomial(Law):
    """The number of successes in `n` trials, each with the probability `p`."""

    is_waiting_time = False
    _ends = ("n",)

    def __init__(self, n: object, p: object) -> None:
        super().__init__(n=(n, COUNT), p=(p, PROBABILITY))
