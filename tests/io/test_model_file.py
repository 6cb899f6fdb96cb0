import pickle

import crom_fast as cf
import numpy as np
import pytest
from oracles import rod


@pytest.fixture
def path(rod_model, tmp_path):
    rod_model.save(tmp_path / "model.safetensors")
    return tmp_path / "model.safetensors"


def test_a_model_comes_back_whole(rod_model, path):
    expected = cf.Simulator(rod_model, rod()).run(20)
    for copy in (cf.load(path), pickle.loads(pickle.dumps(rod_model))):
        found = cf.Simulator(copy, rod()).run(20)
        np.testing.assert_array_equal(found.latents, expected.latents)
        np.testing.assert_array_equal(found.indicator, expected.indicator)
        assert (copy.fit, copy.settings) == (rod_model.fit, rod_model.settings)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: content[:-9], "damaged"),
        (lambda content: content[:-1] + bytes([content[-1] ^ 1]), "checksum"),
        (lambda content: content.replace(b"sine", b"sinh"), "checksum"),
        (lambda content: content.replace(b'version":"3"', b'version":"7"'), "format version 7"),
        (
            lambda content: content.replace(b"crom-fast-model", b"some-else-model"),
            "not a crom-fast model",
        ),
        (pickle.dumps, "another format"),
    ],
)
def test_damage_is_refused(path, damage, message):
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(cf.CromError, match=message):
        cf.load(path)


def test_a_failed_write_leaves_the_old_file(bar_model, path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(cf.CromError, match="No space left"):
        bar_model.save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]
