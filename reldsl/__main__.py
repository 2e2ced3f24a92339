"""Where the program starts."""

import sys


def main() -> None:
    # The import is inside, since Ctrl-C may come while it is still under way.
    try:
        from reldsl.cli.main import main

        main()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
