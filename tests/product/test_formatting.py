from pipelines.formatting import compounded


def test_a_return_too_large_to_read_is_not_spelt_out():
    assert compounded(12.613, 0.5) == "+1,261.3% (+50.0% p.a.)"
    assert compounded(6e33, 1e5) == "over 1,000,000%"
