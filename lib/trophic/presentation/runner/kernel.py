"""A kernel on the interpreter that runs trophic, whatever kernels the machine has registered."""

from ipykernel.kernelspec import RESOURCES, get_kernel_dict
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager

KERNEL_NAME = "python3"


class ThisInterpreter(KernelSpecManager):
    """Answers to `python3` with this interpreter, and to other names as Jupyter would."""

    def find_kernel_specs(self) -> dict[str, str]:
        return super().find_kernel_specs() | {KERNEL_NAME: str(RESOURCES)}

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        if kernel_name == KERNEL_NAME:
            return KernelSpec(resource_dir=str(RESOURCES), **get_kernel_dict())
        return super().get_kernel_spec(kernel_name)
