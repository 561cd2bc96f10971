import json
import sys
import threading
import tracemalloc
import wave
from pathlib import Path

import numpy as np
import pytest

import dump406

RECORDINGS = Path(__file__).parents[2] / "recordings"


def load(name):
    """A bundled recording's samples, rate and centre."""
    meta = json.loads((RECORDINGS / f"{name}.sigmf-meta").read_text())
    data = RECORDINGS / f"{name}.sigmf-data"
    if meta["global"]["core:datatype"] == "cu8":
        values = (np.fromfile(data, np.uint8) - 127.5) / 128
    else:
        values = np.fromfile(data, "<i2") / 32768
    samples = values.astype(np.float32).view(np.complex64)
    return samples, meta["global"]["core:sample_rate"], meta["captures"][0]["core:frequency"]


def printed(name):
    """What the program prints for it."""
    return [json.loads(line) for line in (RECORDINGS / f"{name}.jsonl").read_text().splitlines()]


def test_decode_gives_the_worked_example_of_t001():
    record = dump406.decode("56E6804002202009655250")
    assert record["hex_id"] == "ADCD00800440401"
    assert record["country_code"] == 366
    assert record["kind"] == "operational"


@pytest.mark.parametrize("text", ["", "not hex", "ADCD0080044040", "\ud800"])
def test_decode_refuses_what_is_no_message(text):
    with pytest.raises(ValueError):
        dump406.decode(text)


@pytest.mark.parametrize("name", ["self_test", "weak", "second_generation"])
def test_receive_gives_what_the_program_prints(name):
    assert dump406.receive(*load(name)) == printed(name)


@pytest.mark.parametrize("name", ["three_at_once", "ais_test", "homer_test"])
def test_receive_hears_every_signal(name):
    def gist(records):
        return sorted((r["signal"], r["kind"], r.get("message")) for r in records)

    assert gist(dump406.receive(*load(name))) == gist(printed(name))


def test_audio():
    with wave.open(str(RECORDINGS / "synthetic_fm_audio.wav")) as file:
        audio = np.frombuffer(file.readframes(file.getnframes()), "<i2")
        records = dump406.receive(audio, file.getframerate(), audio=True)
    assert records == printed("synthetic_fm_audio")


def test_a_stream_gives_the_same_in_blocks_of_any_size_and_type():
    samples, rate, center = load("self_test")
    receiver = dump406.Receiver(rate, center)
    blocks = np.split(samples, [0, 1, 998, 20_000, 30_000])
    blocks[2] = list(blocks[2])
    blocks[3] = blocks[3].astype(">c16")
    blocks[4] = np.repeat(blocks[4], 2)[::2]
    records = [record for block in blocks for record in receiver.push(block)]
    assert records + receiver.finish() == printed("self_test")
    with pytest.raises(ValueError, match="finished"):
        receiver.push(samples)


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((np.zeros(9, np.complex64), 0), {}, "rate"),
        ((np.zeros(9, np.complex64), float("nan")), {}, "rate"),
        ((np.zeros(9, np.complex64), 48e3, 406.04), {}, "hertz"),
        ((np.zeros((9, 2), np.complex64), 48e3), {}, "one dimension"),
        ((np.zeros(9), 48e3), {}, "complex"),
        ((b"raw bytes", 48e3), {}, "one dimension"),
        ((np.zeros(9, np.complex64), 48e3), {"audio": True}, "real"),
        ((np.zeros(9, np.complex64), 48e3), {"signals": ["adsb"]}, "fgb"),
        ((np.zeros(9, np.complex64), 48e3, 406.04e6), {"signals": "ais"}, "AIS"),
    ],
)
def test_bad_input_raises_value_error(arguments, options, cause):
    with pytest.raises(ValueError, match=cause):
        dump406.receive(*arguments, **options)


def test_values_that_are_no_numbers_count_as_zero():
    samples, rate, center = load("self_test")
    samples[:3] = [np.nan, np.inf, -np.inf]
    assert [r["message"] for r in dump406.receive(samples, rate, center)] == [
        r["message"] for r in printed("self_test")
    ]


def test_complex64_is_not_copied():
    def peak_bytes(samples):
        tracemalloc.start()
        dump406.receive(samples, 2.4e6)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(np.zeros(1_000_000, np.complex64)) < 100_000
    assert peak_bytes(np.zeros(1_000_000, np.complex128)) > 8_000_000


def test_other_threads_run_meanwhile():
    # With no switching by time, the other thread can run only if this one gives up the GIL.
    receiver = dump406.Receiver(48e3)
    samples = np.random.default_rng(1).standard_normal(2_000_000, np.float32).view(np.complex64)
    go, ran = threading.Event(), threading.Event()
    other = threading.Thread(target=lambda: go.wait() and ran.set())
    other.start()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        go.set()
        for _ in range(100):
            receiver.push(samples)
            if has_run := ran.is_set():
                break
    finally:
        sys.setswitchinterval(interval)
        other.join()
    assert has_run
