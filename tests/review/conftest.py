import pytest

from pwmf.cli.main import main


@pytest.fixture
def pwmf(capfd):
    def call(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return ending.value.code, "".join(capfd.readouterr())

    return call
