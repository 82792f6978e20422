import signal
import sys
from types import SimpleNamespace

import pytest

from pipeline.cli.main import main


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """The command line in this process, which spares each call the imports."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["shoplab", *map(str, arguments)])
        handler = signal.getsignal(signal.SIGTERM)
        with pytest.raises(SystemExit) as ended:
            main()
        signal.signal(signal.SIGTERM, handler)
        out, err = capsys.readouterr()
        assert (ended.value.code or 0) == status, out + err
        return SimpleNamespace(out=out, err=err)

    return call
