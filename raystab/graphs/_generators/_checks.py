"""Checks of the generators' parameters."""

from numbers import Integral

from raystab._core.errors import InputError


def check_whole(generator: str, name: str, value: object, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(
            f"{generator}: {name} must be a whole number from {least:,} to {most:,}, not {value!r}"
        )
