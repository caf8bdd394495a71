"""A processor that runs the machine code of an ELF file.

`machine.py` imports unicorn, which is under the GPL. Only worker processes may import it, or the modules
that use it: `trap_check`, `checkpoints`, `dataflow`, `fault_free`, `tracer` and `firmware_calls`.
"""

from importlib.util import find_spec


class ProgramError(Exception):
    """The file cannot be run as asked. The caller adds the file's name."""


def require_extra() -> None:
    """Check that the optional libraries are installed, without importing them."""
    packages = {
        "unicorn": "unicorn",
        "pypcode": "pypcode",
        "pycxxfilt": "pycxxfilt",
        "elftools": "pyelftools",
    }
    if missing := [package for module, package in packages.items() if not find_spec(module)]:
        raise ProgramError(
            f"running machine code needs {', '.join(missing)}; install the extra with "
            "`pip install 'fdirlab[elf]'`, or in a clone `pip install '.[elf]'` (unicorn is under the GPL)"
        )
