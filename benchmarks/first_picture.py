"""From starting a kernel to the first picture that it sends, with a client that stands in for JupyterLab."""

import subprocess
import tempfile
from collections.abc import Sequence
from queue import Empty

from timing import Mismatch, clock

# The cells with which "Start here" opens.
SLIDERS = (
    """\
import trophic as tr
from trophic import proof

paper = tr.Paper("food-chain")
pond = paper.model.with_values(m=0.4)
""",
    'tr.explore.dynamics(pond, ["m", "K"], paper=paper, diagram="K")',
)
BARE = (
    """\
import contextlib, io
import ipywidgets, matplotlib.figure, numpy, sympy

with contextlib.suppress(ImportError):
    import heyoka
""",
    """\
figure, file = matplotlib.figure.Figure(), io.BytesIO()
figure.subplots().plot(numpy.sin(numpy.linspace(0, 20, 200)))
figure.savefig(file, format="png")
picture = ipywidgets.Image(value=file.getvalue())
display({"image/png": file.getvalue()}, raw=True)
""",
)
LONGEST_SILENCE = 300


def wait(cells: Sequence[str], environment: dict[str, str]) -> float:
    """The time until a new kernel that runs `cells` displays a picture."""
    from jupyter_client.manager import KernelManager

    from trophic.presentation.runner.kernel import KERNEL_NAME, ThisInterpreter

    kernel = KernelManager(kernel_name=KERNEL_NAME, kernel_spec_manager=ThisInterpreter())
    with tempfile.TemporaryDirectory() as folder:
        began = clock()
        kernel.start_kernel(cwd=folder, env=environment | {"IPYTHONDIR": folder}, stderr=subprocess.DEVNULL)
        client = kernel.client()
        try:
            client.start_channels()
            client.wait_for_ready(LONGEST_SILENCE)
            for cell in cells:
                # A client that can prompt gets live sliders.
                client.execute(cell, allow_stdin=True)
            content = {}
            while "image/png" not in content.get("data", {}):
                content = client.get_iopub_msg(timeout=LONGEST_SILENCE)["content"]
                if "ename" in content:
                    raise Mismatch(f"a cell raised {content['ename']}: {content['evalue']}")
        except Empty:
            raise Mismatch("the kernel displayed no picture") from None
        else:
            # CPU time is known only once the kernel has ended, so it is ended at once.
            kernel.provisioner.process.kill()
            kernel.provisioner.process.wait()
            return clock() - began
        finally:
            client.stop_channels()
            kernel.shutdown_kernel(now=True)
