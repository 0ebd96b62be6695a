import pytest

import rapkit


@pytest.mark.parametrize("value", ["[0.9, 0.95]", "[[0.90], true]", "[{low = 0.5}]"])
def test_a_value_is_echoed_as_it_was_written(value, tmp_path):
    text = f'[[subsystems]]\nname = "a"\ncomponents = [{{name = "x", reliability = {value}}}]'
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(rapkit.InputError) as raised:
        rapkit.load(tmp_path / "p.toml")
    assert f"reliability is {value}." in str(raised.value)
