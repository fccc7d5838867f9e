from sbfast.kernels import program, stiffness

def instruction_sets() -> list[str]:
    """Those that this processor has, the best last."""

def Kernel(
    linkage: stiffness.Linkage, jacobian: bool, instruction_set: str = ""
) -> stiffness.Kernel:
    """The constructor of the C++ class. By default it takes the best instruction set."""

def Machine(program: program.Program, instruction_set: str = "") -> program.Machine:
    """Likewise."""
