"""The `relaylib` command, which is an extra."""

import sys

from . import extras


def main() -> int:
    try:
        return extras.cli.main()
    except ModuleNotFoundError as error:
        print(f"relaylib: error: {extras.advice(error)}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    raise SystemExit(main())
