from .law import POSITIVE, Law


class Beta(Law):
    """Between 0 and 1, with a density in proportion to `x**(a - 1) * (1 - x)**(b - 1)`."""

    is_waiting_time = False

    def __init__(self, a: object, b: object) -> None:
        super().__init__(a=(a, POSITIVE), b=(b, POSITIVE))
