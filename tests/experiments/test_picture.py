import crom_fast as cf
import numpy as np
import pytest
from crom_fast.experiments.cases.setups.picture import read_picture
from PIL import Image

GREY = np.arange(240, dtype=np.uint8).reshape(12, 20)


@pytest.mark.parametrize(
    "pixels", [GREY, 256 * GREY.astype(np.uint16), np.dstack([GREY] * 3), np.dstack([GREY] * 4)]
)
def test_depth_and_colour_give_the_same_levels(tmp_path, pixels):
    Image.fromarray(pixels).save(tmp_path / "a.png")
    np.save(tmp_path / "a.npy", pixels)
    for name in ("a.png", "a.npy"):
        np.testing.assert_allclose(read_picture(tmp_path / name), GREY / 256)


@pytest.mark.parametrize(
    ("pixels", "message"), [(GREY * 1.0, r"Scale them to \[0, 1\]"), (GREY[0], "shape")]
)
def test_a_doubtful_array_is_refused(tmp_path, pixels, message):
    np.save(tmp_path / "a.npy", pixels)
    with pytest.raises(cf.CromError, match=message):
        read_picture(tmp_path / "a.npy")
