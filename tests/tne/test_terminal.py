"""Tables in a narrow terminal."""

import pytest

from tne.cli.terminal import print_table


@pytest.mark.parametrize("width", [40, 60, 80, 120, 400])
def test_a_table_keeps_to_the_width_and_breaks_no_number(width, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", str(width))
    heads = ["Case", *(f"Radiated energy {column}\n(packets/s)" for column in range(12))]
    numbers = [[f"≥ {row}{column:02}.5 ± 10.2" for column in range(12)] for row in (1, 2)]
    print_table(heads, [["line, mac.protocol=common_channel", *row] for row in numbers], numbers_from=1)
    text = capsys.readouterr().out
    assert max(map(len, text.splitlines())) <= width
    assert [text.count(number) for row in numbers for number in row] == [1] * 24
