import numpy as np

from relaylib import notebook


def test_an_infinite_value_leaves_the_rest_of_its_column_alone(capsys):
    notebook.table({"dB": [-np.inf, 3.0, 20.0]})
    assert capsys.readouterr().out.split() == ["dB", "-inf", "3", "20"]
