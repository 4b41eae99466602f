"""The installation, from whose disk the other stages start."""

from shell import run


def one_command_installs_it(devices):
    run("PIP_NO_INDEX=1 PIP_FIND_LINKS=/share/wheels /share/systemd/install.sh /share/wheels/ledd-*.whl")


CHECKS = [one_command_installs_it]
