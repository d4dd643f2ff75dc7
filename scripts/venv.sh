#!/bin/sh
# The Makefile's environment, .venv.
#   venv.sh fits           succeeds if it can be used as it is
#   venv.sh renew [PYTHON] makes it anew, with that Python or the first on the path that will do

new_enough='import sys; sys.exit(sys.version_info < (3, 11))'

fits() {
    # The Makefile removes this mark once pip has succeeded.
    [ ! -e .venv/unfinished ] || return 1
    .venv/bin/python -c "$new_enough" 2>/dev/null || return 1
    # pip has noted the checkout's path. In a copy, that would run the original's code.
    for note in .venv/lib/python*/site-packages/*relaylib*.pth; do
        [ ! -e "$note" ] || grep -qxF "$(pwd -P)" "$note" || return 1
    done
    ls -d .venv/lib/python*/site-packages/pip >/dev/null 2>&1
}

renew() {
    [ $# -gt 0 ] || set -- python3 python3.14 python3.13 python3.12 python3.11 python3.15 python
    for name in "$@"; do
        # An active .venv is on the path, and cannot renew itself. Its own Python can.
        python=$("$name" -c 'import sys; print(sys._base_executable)' 2>/dev/null) || continue
        # Debian's Python has no ensurepip until python3-venv is installed.
        if "$python" -c "import ensurepip; $new_enough" 2>/dev/null; then
            echo "Making .venv with $python"
            rm -rf .venv
            mkdir .venv
            touch .venv/unfinished
            exec "$python" -m venv .venv
        fi
    done
    echo "relaylib needs Python 3.11 or later with venv (on Debian, python3-venv)." \
        "Install it, or name it: make PYTHON=/path/to/python" >&2
    return 1
}

"$@"
