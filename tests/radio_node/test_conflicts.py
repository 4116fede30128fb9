import pytest

from radio_node.event_log import MacEvent
from radio_node.mac.dsa.conflicts import Claim, conflict

HIDDEN = MacEvent.HIDDEN_NODE_CONFLICT


@pytest.mark.parametrize(
    ("node", "neighbours", "channel", "expected"),
    [(1, {2, 3, 4}, 0, HIDDEN), (1, {2, 3}, 0, None), (1, {2, 3, 4}, 1, None), (2, {1, 3}, 0, HIDDEN)],
)
def test_a_sender_yields_where_it_would_drown_the_rivals_receiver(node, neighbours, channel, expected):
    assert conflict(Claim(1, 2, 0, 5.0), Claim(3, 4, channel, 9.0), node, neighbours) == expected
