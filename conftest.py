"""Set up the tests' processes and kernels as `trophic reproduce` does its own."""

import tempfile
from pathlib import Path

import pytest

from trophic.presentation.runner import startup

# nbval gives a kernel 5 to 60 s to answer, which a busy machine can exceed.
PATIENCE = 1800


def pytest_configure(config):
    startup.collect_seldom()
    # A profile of our own also keeps a contributor's start-up files and history out of the tests.
    profile = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    (folder := Path(profile.name, "profile_default/startup")).mkdir(parents=True)
    # The folder is on the path as the file runs, so its name must not be a package's.
    (folder / "00-prepare.py").write_text(startup.PREPARE_KERNEL, encoding="utf-8")
    patch = pytest.MonkeyPatch()
    for name, value in {**startup.KEEP_MEMORY, "IPYTHONDIR": profile.name}.items():
        patch.setenv(name, value)
    config.add_cleanup(profile.cleanup)
    config.add_cleanup(patch.undo)


def pytest_collection_modifyitems(config, items):
    if not config.getoption("nbval", False):
        return
    from nbval.kernel import RunningKernel
    from nbval.plugin import IPyNbCell

    config.option.nbval_kernel_startup_timeout = PATIENCE
    for item in items:
        if isinstance(item, IPyNbCell):
            item.output_timeout = PATIENCE

    # The wait for a new kernel's first reply has no setting.
    await_reply = RunningKernel.await_reply

    def patiently(kernel, msg_id, timeout):
        return await_reply(kernel, msg_id, max(timeout, PATIENCE))

    patch = pytest.MonkeyPatch()
    patch.setattr(RunningKernel, "await_reply", patiently)
    config.add_cleanup(patch.undo)
