from .law import COUNT, Law


class Hypergeometric(Law):
    """The number of good ones among `draws` from `good` and `bad`, without replacement."""

    is_waiting_time = False
    _ends = ("good", "bad", "draws")

    def __init__(self, good: object, bad: object, draws: object) -> None:
        super().__init__(good=(good, COUNT), bad=(bad, COUNT), draws=(draws, COUNT))
        first, second, drawn = self.arguments.values()
        if not self._faults and (first + second - drawn).is_negative:
            self._faults.append(
                f"its draws is {drawn}, and must be at most good + bad, {first + second}"
            )
