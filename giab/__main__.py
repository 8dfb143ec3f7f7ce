"""Where the command starts. It needs only the standard library, so that a broken install is no failed gate."""

import sys
from typing import NoReturn

from giab.errors import explained, fail


def main() -> NoReturn:
    try:
        from giab import cli
    except Exception as error:
        sys.exit(fail(*explained(error)))
    cli.main()


if __name__ == "__main__":
    main()
