import random

import pytest


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes as a file."""

    def save(content, name="data.txt"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def damaged():
    """Copies of a file's content with pieces cut out, doubled or replaced."""
    pieces = [
        b"",
        b",",
        b" ",
        b"\n",
        b"#",
        b"-",
        b"nan",
        b"inf",
        b"1e999",
        b"0",
        b'"',
        b"(",
        b"|",
        b"\xff",
        b"rv",
        b"V2",
    ]

    def copies(content, count):
        chance = random.Random(1)
        for _ in range(count):
            copy = content
            for _ in range(chance.randint(1, 3)):
                start = int(len(copy) * chance.random() ** 2)
                end = start + chance.choice([0, 1, 1, 5, 40, len(copy)])
                copy = copy[:start] + chance.choice([*pieces, copy[start : start + 40] * 2]) + copy[end:]
            yield copy

    return copies
