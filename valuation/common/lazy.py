"""An attribute that is worked out when first read."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class lazy(Generic[T]):
    """As `cached_property`, which until Python 3.12 makes all a class's instances take turns."""

    def __init__(self, work_out: Callable[[Any], T]) -> None:
        self.work_out = work_out

    def __get__(self, instance: object, owner: type) -> T:
        if instance is None:
            raise AttributeError(self.work_out.__name__)
        value = instance.__dict__[self.work_out.__name__] = self.work_out(instance)
        return value
