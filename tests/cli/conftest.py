import pytest

from jtomo.cli._app import run


@pytest.fixture
def jtomo(table, tmp_path, monkeypatch, capsys):
    """Run a command in a folder that holds records.csv. Returns its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    table.to_csv("records.csv", index=False)

    def command(line):
        with pytest.raises(SystemExit) as ending:
            run(line.split())
        return ending.value.code, *capsys.readouterr()

    return command
