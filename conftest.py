"""nbval gives a kernel 5 to 60 s to answer, which a busy machine can exceed."""

import pytest

PATIENCE = 1800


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
