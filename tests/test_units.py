import pytest

from raystab import InputError
from raystab._core.units import parse_bytes, parse_seconds


@pytest.mark.parametrize(
    ("value", "seconds"),
    [
        (60, 60),
        ("1e-1", 0.1),
        ("90s", 90),
        ("10m", 600),
        ("2 Hours", 7200),
        ("1h30m", 5400),
        ("1:30:00", 5400),
    ],
)
def test_times_are_read_as_people_write_them(value, seconds):
    assert parse_seconds(value) == seconds


@pytest.mark.parametrize("value", [-1, "", "soon", "10x", "1,5", "1:30", "1 2", True, float("nan"), [60]])
def test_other_times_are_refused(value):
    with pytest.raises(InputError, match="time limit"):
        parse_seconds(value)


@pytest.mark.parametrize(("value", "size"), [("4GB", 4e9), ("4 GiB", 2**32), ("512m", 2**29), (1e9, 1e9)])
def test_sizes_are_read_as_people_write_them(value, size):
    assert parse_bytes(value) == size


@pytest.mark.parametrize("value", [4, "4000", "lots", "-1GB"])
def test_a_size_without_its_unit_is_refused(value):
    with pytest.raises(InputError, match="memory limit"):
        parse_bytes(value)
