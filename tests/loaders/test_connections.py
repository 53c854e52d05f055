"""Whether a capture's TCP connections were established, and who opened them."""

import pytest

import coterie
from support.captures import EPOCH, SECOND, UDP, Packet, pcap

FLAGS = {"S": 2, "R": 4, "A": 16}
CLIENT, SERVER = ("10.0.0.1", 5000), ("10.0.0.2", 22)


def read(tmp_path, dialogue, **more):
    """Each word is a packet, in capitals from the client. They are two seconds apart, so each is a flow."""
    packets = []
    for number, word in enumerate(dialogue.split()):
        (source, source_port), (target, target_port) = (CLIENT, SERVER)[:: 1 if word.isupper() else -1]
        flags = sum(FLAGS[letter] for letter in word.upper())
        packets.append(
            Packet(EPOCH + 2 * number * SECOND, source, target, source_port, target_port, flags=flags, **more)
        )
    (tmp_path / "a.pcap").write_bytes(pcap(packets))
    return coterie.read(tmp_path / "a.pcap")


@pytest.mark.parametrize(
    ("dialogue", "established", "openers"),
    [
        ("S sa A a", "yyyy", "stst"),
        ("S ra", "nn", "st"),  # refused
        ("S S S", "nnn", "sss"),  # unanswered
        ("S sa R", "nnn", "sts"),  # a half-open scan
        ("A r", "nn", "--"),  # a scan by acknowledgements
        ("A a R", "yyy", "---"),  # begun before the capture
        ("S A", "yy", "ss"),  # one direction only
        ("sa a", "yy", "tt"),
        ("S ra S sa A", "nnyyy", "ststs"),  # a second try from the same port
    ],
)
def test_tcp(tmp_path, dialogue, established, openers):
    flows = read(tmp_path, dialogue).to_pandas().sort_values("start")
    assert "".join("ny"[each] for each in flows["established"].tolist()) == established
    assert "".join(each[0] for each in flows["opener"].fillna("-")) == openers


def test_a_filter_keeps_what_is_not_known_to_have_failed(tmp_path):
    graphs = read(tmp_path, "S ra"), read(tmp_path, "S ra", protocol=UDP), read(tmp_path, "S ra", payload=8)
    assert [graph.where(edges={"established": True}).n_events for graph in graphs] == [0, 2, 2]
