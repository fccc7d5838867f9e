"""The entry point of the sbfast command."""

import gc
import sys


def main() -> None:
    try:
        # Imported here, so that Ctrl-C during start-up is as quiet as later on.
        from sbfast.support.memory import tune_for_arrays

        tune_for_arrays()
        from sbfast.cli.main import main as run

        run()
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # so that the exit does not search every module for cycles


if __name__ == "__main__":
    main()
