"""The benchmarks are held to the page that they wrote."""

import figures


def test_a_ratio_fails_only_far_below_the_recorded_one(tmp_path, monkeypatch):
    def row(ratio, met=None):
        return figures.Row(
            "Bars", "its steps", f"{ratio:,}×", "full order: 3 ms", "2000×", met, ratio
        )

    monkeypatch.setattr(figures, "PAGE", tmp_path / "figures.md")
    monkeypatch.setattr(figures, "_machine", lambda: "a machine")
    figures.write([row(1200, False)], {})
    assert "**1,200×**" in figures.PAGE.read_text("utf-8")
    assert not figures.fall(row(700), figures.recorded())
    assert "records 1200×" in figures.fall(row(400), figures.recorded())
